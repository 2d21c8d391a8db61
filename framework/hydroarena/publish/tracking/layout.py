"""The tags, parameters and metrics of a job's MLflow run. Add keys, but never rename one."""

import json
import re
from collections import defaultdict
from dataclasses import asdict, dataclass, field
from typing import Any

import pandas as pd

from hydroarena.calendars import MONTHS
from hydroarena.data.csv_export import records_to_csv
from hydroarena.evaluation.outcome import Outcome
from hydroarena.evaluation.task import WHOLE_YEAR
from hydroarena.publish.formats import label_of
from hydroarena.publish.listings import on_board, with_role
from hydroarena.sdk.metric import RMSE
from hydroarena.study.planning.fingerprint import digest
from hydroarena.study.storage.columns import ScoreColumn, first_columns
from hydroarena.study.storage.stored import StoredStudy, StoredTask

FORMAT = 1
FORMAT_TAG = "hydroarena.format"
IDENTITY_TAG = "hydroarena.id"
STATE_TAG = "hydroarena.state"
"""The tag with a hash of the run's content. It is written last, so a half-uploaded run has none."""
FOLDERS_TAG = "hydroarena.folders"
"""The tag that lists, by hash, the result folders that currently hold this job."""
CURVES_TAG = "hydroarena.curves"
UPDATED_TAG = "hydroarena.updated"
"""The tag with the time, in milliseconds, at which the experiment was last written to."""
BOARD_TAG = "hydroarena.board"
"""The tag with the titles and formats of the metrics that a leaderboard shows, as JSON."""
VIEW = "hydroarena"
VIEW_TAG = f"mlflow.sharedViewState.{VIEW}"
"""Where MLflow's UI looks for a saved view of an experiment's runs."""
BY_HORIZON = "by_horizon/"

# These depend on the other models, so only their latest value, one step ahead, is kept.
_STANDING: tuple[str, ...] = ("rank", "skill", "skill_low", "skill_high", "p_vs_baseline")
_STANDING += ("crpss", "typical_gain", "typical_low", "typical_high", "p_typical")
_VERDICTS = ("in_mcs", "top_set", "beats_baseline")
_OF_ONE_TEST = {
    "p_vs_baseline",
    "p_typical",
    "skill_low",
    "skill_high",
    "typical_low",
    "typical_high",
}
_LONGEST_VALUE = 5000


@dataclass(frozen=True)
class Content:
    name: str
    params: dict[str, str] = field(default_factory=dict)
    tags: dict[str, str] = field(default_factory=dict)
    metrics: dict[str, float] = field(default_factory=dict)
    """The scores one step ahead."""
    curves: dict[str, dict[int, float]] = field(default_factory=dict)
    """The scores by lead time, under keys of their own, as MLflow's table shows only the last step.
    """
    dataset: dict[str, str] | None = None
    ok: bool = True


def identity(stored: StoredTask, model: str) -> str:
    return digest(stored.series, stored.target, stored.job_keys[model])


def content_of(study: StoredStudy, stored: StoredTask, model: str, alone: bool) -> Content:
    outcome, settings = stored.outcomes[model], study.settings
    rows = [row for row in stored.scoreboard.leaderboard if row["model"] == model]
    first = [row for row in rows if row["horizon"] == 1]
    params = {
        "model": model,
        **({"transform": outcome.transform} if outcome.transform else {}),
        "test_start": f"{stored.source.test_start:%Y-%m-%d}",
        **rules_of(study, stored.known),
        **{f"setting.{name}": value for name, value in outcome.settings.items()},
        **{f"weight.{name}": value for name, value in outcome.members.items()},
    }
    shown = on_board(study.metric_columns)
    tags = {
        "series": stored.series,
        "target": stored.target,
        "model": model,
        "stratum": outcome.id.stratum,
        "status": outcome.status,
        "note": outcome.message,
        "baseline": model in stored.baselines,
        "chosen": model == stored.chosen(),
        **{key: first[0].get(key, False) for key in ("in_mcs", "top_set", "beats_baseline")},
        **{key: first[0][key] for key in ("leaky_inputs",) if key in first[0]},
        "data_hash": stored.data_hash,
        BOARD_TAG: {name: c._replace(meaning="") for name, c in shown.items()},
        "job_key": stored.job_keys[model],
        "current": True,
        **versions_of(study),
    }
    if settings.season:
        tags["chosen"] = model in stored.in_use
        tags["issue_months"] = [row["issue_month"] for row in first]
        tags["chosen_for"] = ", ".join(MONTHS[r["issue_month"] - 1] for r in first if r["chosen"])
        tags |= {key: all(row.get(key) for row in first) for key in _VERDICTS}
    if outcome.outside:
        tags["outside"] = True
    if settings.strata:
        tags["chosen_for"] = ", ".join(row["stratum"] for row in first if row["chosen"])

    curves: dict[str, dict[int, float]] = defaultdict(dict)
    for row in stored.scoreboard.scores:
        if row["model"] == model:
            for name in row.keys() & {"n", *study.metrics}:
                curves[_metric(row, f"{row['period']}_{name}")][row["horizon"]] = row[name]
    for row in rows:
        for name in row.keys() & {"skill", "crpss"}:
            curves[_metric(row, name)][row["horizon"]] = row[name]
    metrics = {key: curve[1] for key, curve in curves.items() if 1 in curve}
    metrics |= {_metric(row, name): row[name] for row in first for name in row.keys() & _STANDING}
    if settings.season:
        metrics |= _means_over_issues(metrics)
    metrics["seconds"] = outcome.seconds
    return Content(
        model if alone else f"{model}: {stored.series}, {stored.target}"[:250],
        as_text(params),
        as_text(tags),
        metrics,
        {BY_HORIZON + key: curves[key] for key in sorted(curves) if settings.horizon > 1},
        _dataset_of(stored),
        outcome.status in ("ok", "partial"),
    )


def rules_of(study: StoredStudy, known: str) -> dict[str, Any]:
    names = {"horizon", "refit", "trials", "folds", "seed", "level"}
    return study.settings.model_dump(include=names) | ({"known": known} if known else {})


def versions_of(study: StoredStudy) -> dict[str, Any]:
    return {f"version.{name}": version for name, version in study.versions.items()}


def board_metrics(tags: dict[str, str]) -> dict[str, ScoreColumn]:
    if BOARD_TAG not in tags:  # a run of the first release
        return on_board(first_columns())
    return {name: ScoreColumn(*fields) for name, fields in json.loads(tags[BOARD_TAG]).items()}


def view_of(study: StoredStudy) -> str:
    """Build the UI's view: the current jobs by rank, with `chosen` and the main scores."""
    metrics = study.metric_columns
    names = dict.fromkeys(
        [RMSE, study.settings.rank_by, *with_role(metrics, "headline", "coverage")]
    )
    first, *others = (valid_key(f"test_{name}") for name in names)
    scores = [f"metrics.`{key}`" for key in (first, "skill", *others)]
    return view(["metrics.`rank`", "tags.`chosen`", *scores, "attributes.`Dataset`"])


def view(columns: list[str]) -> str:
    state = {
        "searchFilter": "tags.current = 'true'",
        "orderByKey": "metrics.`rank`",
        "orderByAsc": True,
        "selectedColumns": columns,
        "columnOrder": columns,
    }
    return json.dumps(state)


def _dataset_of(stored: StoredTask) -> dict[str, str]:
    """Describe the task's data in the fields of MLflow's `Dataset`, without copying the data."""
    dates = stored.source.values.index
    profile = {
        "num_rows": len(dates),
        "first": f"{dates[0]:%Y-%m-%d}",
        "last": f"{dates[-1]:%Y-%m-%d}",
    }
    columns = [*stored.source.values, *stored.source.inputs]
    schema = [{"type": "double", "name": name} for name in dict.fromkeys(columns)]
    return {
        "name": ", ".join(label_of(stored.series, stored.target))[:250],
        "digest": stored.data_hash,
        "source_type": "code",
        "source": json.dumps({"tags": {}}),
        "schema": json.dumps({"mlflow_colspec": schema}),
        "profile": json.dumps(profile),
    }


def files_of(outcome: Outcome, forecasts: str) -> dict[str, str]:
    """Return a run's artifact files by name. `forecasts` is the job's CSV text."""
    files = {}
    if outcome.status == "ok":
        files["forecasts.csv"] = forecasts
    if outcome.trials:
        trials = [
            {"trial": number, "state": trial.state, "rmse": trial.rmse}
            | {f"rmse_fold_{fold}": rmse for fold, rmse in enumerate(trial.fold_rmse, 1)}
            | {"transform": trial.transform, "message": trial.message}
            | as_text({f"setting.{name}": value for name, value in trial.settings.items()})
            for number, trial in enumerate(outcome.trials, 1)
        ]
        files["trials.csv"] = records_to_csv(trials)
    if outcome.description:
        files["description.json"] = json.dumps(
            outcome.description, default=asdict, indent=1, ensure_ascii=False
        )
    return files


def valid_key(name: str) -> str:
    """Make a name that MLflow accepts, as one bad key fails a whole batch.

    A hash keeps it unique.
    """
    safe = re.sub(r"[^\w. -]", "_", name).lstrip(".")[:100]
    return name if safe == name else f"{safe}-{digest(name)[:6]}"


def issue_key(issue_month: int, name: str) -> str:
    """Return the key of a season's score in one issue month, such as "jan/test_crps"."""
    return f"{MONTHS[issue_month - 1].lower()}/{valid_key(name)}"


def _means_over_issues(metrics: dict[str, float]) -> dict[str, float]:
    """Average a season's scores over its issue months, so that the UI's table can rank its runs."""
    scores = pd.Series(metrics, dtype=float)
    means = scores.groupby(lambda key: key.partition("/")[2]).mean()
    return {str(key): mean for key, mean in means.items() if key not in _OF_ONE_TEST}


def _metric(row: dict[str, Any], name: str) -> str:
    if "issue_month" in row:
        return issue_key(row["issue_month"], name)
    stratum = "" if row["stratum"] == WHOLE_YEAR else f"{valid_key(row['stratum'])}/"
    return stratum + valid_key(name)


def as_text(values: dict[str, Any]) -> dict[str, str]:
    texts = (
        v if isinstance(v, str) else json.dumps(v, ensure_ascii=False) for v in values.values()
    )
    return {valid_key(key): text[:_LONGEST_VALUE] for key, text in zip(values, texts, strict=True)}
