"""Read jobs' results from result folders or from MLflow, into one common form."""

import json
import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from hydroarena.errors import InputError
from hydroarena.evaluation.task import WHOLE_YEAR
from hydroarena.publish.listings import Metrics, on_board
from hydroarena.publish.tracking import layout, store
from hydroarena.publish.tracking.address import Address
from hydroarena.publish.tracking.process import call
from hydroarena.sdk.metric import RMSE
from hydroarena.study.storage.columns import ScoreColumn
from hydroarena.study.storage.folder import MANIFEST
from hydroarena.study.storage.stored import StoredStudy, StoredTask

if TYPE_CHECKING:
    from mlflow import MlflowClient
    from mlflow.entities import Run


class Terms(NamedTuple):
    """What two results must share to be ranked together."""

    data_hash: str
    test_start: str
    refit: int
    """The steps between refits. Zero if the models were fitted once."""
    horizon: int
    known: str = ""
    """The inputs that were known in advance. Empty if none was."""
    issue_month: int = 0
    """The issue month if the target is a season, and otherwise zero."""


@dataclass(frozen=True, slots=True)
class JobResult:
    """One job's result, as a combined leaderboard needs it. An undefined number is NaN."""

    terms: Terms
    series: str
    target: str
    model: str
    stratum: str
    status: str
    baseline: bool
    study: str
    seed: int
    job_key: str
    first_validation_rmse: float
    """The validation RMSE one step ahead. The other scores are for the leaderboard's lead time."""
    validation_rmse: float
    scores: dict[str, float]
    """The scores on the test period, by metric."""
    seconds: float = math.nan
    """The run time of this job alone, without the jobs that it builds on."""
    outside: bool = False
    """Whether the forecasts were made elsewhere."""
    leaky_inputs: str = ""
    """The inputs that held later values of the target."""


@dataclass(frozen=True)
class Found:
    results: list[JobResult] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    metrics: dict[str, ScoreColumn] = field(default_factory=dict)
    """The metrics that any of the results declares for a combined leaderboard."""

    def __add__(self, other: "Found") -> "Found":
        metrics = self.metrics | other.metrics
        return Found(self.results + other.results, self.notes + other.notes, metrics)


def from_folders(paths: Sequence[Path], ahead: int) -> Found:
    found = Found()
    for path in paths:
        if (path / MANIFEST).is_file():
            found += _of_study(path, ahead)
            continue
        inside = sorted(manifest.parent for manifest in path.glob(f"*/{MANIFEST}"))
        if not inside:
            cause = "holds no result folder" if path.is_dir() else "is not a folder"
            raise InputError(f"{path} {cause}. Run a study first, or give the folder it printed.")
        for folder in inside:
            try:
                found += _of_study(folder, ahead)
            except InputError as error:
                found.notes.append(f"Left out: {error}")
    return found


def from_mlflow(address: Address, ahead: int) -> Found:
    address.require_tracked()
    return call(_of_store, address, ahead)


def _of_study(folder: Path, ahead: int) -> Found:
    study = StoredStudy(folder)
    season = study.settings.fixed_season
    results = [
        result
        for stored in study
        for month in (season.issue_months if season else (0,))
        for result in _of_task(study, stored, ahead, month)
    ]
    return Found(results, [], on_board(study.metric_columns))


def _of_task(study: StoredStudy, stored: StoredTask, ahead: int, month: int) -> Iterator[JobResult]:
    settings, board = study.settings, stored.scoreboard
    test_start = f"{stored.source.test_start:%Y-%m-%d}"
    rules = settings.refit or 0, settings.horizon, stored.known, month
    terms = Terms(stored.data_hash, test_start, *rules)
    statuses = {row["model"]: row["status"] for row in board.leaderboard}
    rows = {
        (r["model"], r["period"], r["horizon"]): r
        for r in board.scores
        if r["stratum"] == WHOLE_YEAR and r.get("issue_month", 0) == month
    }

    def score(model: str, period: str, name: str, step: int) -> float:
        return float(rows.get((model, period, step), {}).get(name, math.nan))

    for model, key in stored.job_keys.items():
        yield JobResult(
            terms,
            stored.series,
            stored.target,
            model,
            stratum=stored.models[model].stratum,
            status=statuses[model],
            baseline=model in stored.baselines,
            study=study.name,
            seed=settings.seed,
            job_key=key,
            seconds=stored.outcomes[model].seconds,
            outside=stored.outcomes[model].outside,
            leaky_inputs=board.leaderboard[0].get("leaky_inputs", ""),
            **_numbers(partial(score, model), ahead, on_board(study.metric_columns)),
        )


def _of_store(address: Address, ahead: int) -> Found:
    client, found, passed_over = store.connect(address), Found(), Counter[str]()
    for experiment in store.our_experiments(client):
        for run in store.our_runs(client, experiment.experiment_id):
            tags = run.data.tags
            if tags[layout.FORMAT_TAG] != str(layout.FORMAT):
                passed_over["in a later format. Upgrade Hydroarena"] += 1
            elif layout.STATE_TAG not in tags:
                passed_over["half uploaded. Run their study again"] += 1
            elif tags.get("current") == "true" and tags.get("kind") == "model":
                passed_over["summaries over tasks. Give their study's result folder"] += 1
            elif tags.get("current") == "true":
                try:
                    metrics = layout.board_metrics(tags)
                    for month in json.loads(tags.get("issue_months", "[0]")):
                        result = _of_run(client, run, experiment.name, ahead, metrics, month)
                        found.results.append(result)
                    found.metrics.update(metrics)
                except (KeyError, ValueError):
                    passed_over["missing a tag. Delete them, and run their study again"] += 1
    found.notes.extend(f"Left out: runs ({n}) that are {why}." for why, n in passed_over.items())
    return found


def _of_run(
    client: "MlflowClient", run: "Run", study: str, ahead: int, shown: Metrics, month: int
) -> JobResult:
    tags, params, metrics = run.data.tags, run.data.params, run.data.metrics

    def score(period: str, name: str, step: int) -> float:
        key = f"{period}_{name}"
        key = layout.issue_key(month, key) if month else layout.valid_key(key)
        if step == 1:
            return metrics.get(key, math.nan)
        key = layout.BY_HORIZON + key
        history = client.get_metric_history(run.info.run_id, key) if key in metrics else []
        return next((point.value for point in history if point.step == step), math.nan)

    refit = 0 if params["refit"] == "null" else int(params["refit"])
    horizon, known = int(params["horizon"]), params.get("known", "")
    return JobResult(
        Terms(tags["data_hash"], params["test_start"], refit, horizon, known, month),
        tags["series"],
        tags["target"],
        tags["model"],
        stratum=tags["stratum"],
        status=tags["status"],
        baseline=tags["baseline"] == "true",
        study=study,
        seed=int(params["seed"]),
        job_key=tags["job_key"],
        seconds=metrics.get("seconds", math.nan),
        outside=tags.get("outside") == "true",
        leaky_inputs=tags.get("leaky_inputs", ""),
        **_numbers(score, ahead, shown),
    )


def _numbers(score: Callable[[str, str, int], float], ahead: int, shown: Metrics) -> dict[str, Any]:
    return {
        "first_validation_rmse": score("validation", RMSE, 1),
        "validation_rmse": score("validation", RMSE, ahead),
        "scores": {name: score("test", name, ahead) for name in ("n", *shown)},
    }
