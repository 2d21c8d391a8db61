"""Describe each model as one MLflow run over all of a study's tasks, for --track summary."""

from collections.abc import Iterator

import pandas as pd

from hydroarena.evaluation.task import WHOLE_YEAR
from hydroarena.publish.listings import with_role
from hydroarena.publish.overview import standings_of, task_columns
from hydroarena.publish.tracking import layout
from hydroarena.study.storage.stored import StoredStudy

_GAINS = ("skill", "crpss", "typical_gain")


def contents_of(study: StoredStudy) -> Iterator[layout.Content]:
    """Yield each model's run, with its median scores over the tasks, one step ahead."""
    batches = study.batches("leaderboard")
    rows = pd.concat(b[(b["horizon"] == 1) & (b["stratum"] == WHOLE_YEAR)] for b in batches)
    standings = standings_of(rows, task_columns(study)).table
    standings.insert(0, "rank", standings["mean_rank"].rank(method="min"))
    known = next(iter(study)).known
    tags = {"current": True, "folder": study.folder.name} | layout.versions_of(study)
    for model, own in rows.groupby("model"):
        scores = own[own["status"] == "ok"]
        medians = {f"median_test_{name}": scores[name].median() for name in study.metrics}
        medians |= {f"median_{name}": scores[name].median() for name in _GAINS}
        counts = {"times_chosen": own["chosen"].sum(), "times_better": own["beats_baseline"].sum()}
        metrics = {**standings.loc[model], **counts, **medians}
        yield layout.Content(
            str(model),
            layout.as_text({"model": model} | layout.rules_of(study, known)),
            layout.as_text({"model": model} | tags),
            {layout.valid_key(k): float(v) for k, v in metrics.items() if pd.notna(v)},
            ok=len(scores) > 0,
        )


def view_of(study: StoredStudy) -> str:
    headline = [f"median_test_{name}" for name in with_role(study.metric_columns, "headline")]
    names = ["rank", "mean_rank", "times_chosen", "times_better", "median_skill", *headline]
    return layout.view(
        [f"metrics.`{layout.valid_key(name)}`" for name in names] + ["tags.`folder`"]
    )
