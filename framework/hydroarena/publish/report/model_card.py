"""One model on one task: what tuning settled on, what it fitted, and what its errors look like."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hydroarena.evaluation.outcome import FactTable, Outcome, TrialLog
from hydroarena.publish.charts.axes import count_axis, date_axis, days, number_axis
from hydroarena.publish.charts.chart import Chart, Dots, Line, Mark
from hydroarena.publish.charts.colours import BLUE, GREY, INK, VERMILION
from hydroarena.publish.formats import aligned, percent, plain
from hydroarena.publish.report.checks import Checks, residual_checks
from hydroarena.publish.report.forecast_charts import Tested

_MOST_STEPS = 12
_MOST_ROWS = 60
_FEWEST_DRAWN = 24
_COLOURS = (INK, BLUE, VERMILION, GREY)


@dataclass(frozen=True, eq=False)
class ModelCard:
    outcome: Outcome
    tags: list[str]
    facts: dict[str, str]
    tables: dict[str, pd.DataFrame]
    tuning: Checks
    residuals: Checks | None
    charts: list[Chart]
    """The dated tables of the model's description that are too long to print."""


def model_card(outcome: Outcome, tested: Tested, tags: list[str]) -> ModelCard:
    facts, tables, residuals, charts = {}, {}, None, []
    if outcome.settings:
        settings = (
            f"{name} = {plain(value) or 'none'}" for name, value in outcome.settings.items()
        )
        facts["Settings"] = ", ".join(settings)
    if outcome.transform:
        facts["Transform"] = outcome.transform
    if outcome.members and tested.task.horizon > 1 and outcome.weights:
        tables["Weights by lead time"] = _weights(outcome.weights)
    elif outcome.members:
        weights = (f"{name} {percent(weight, 0)}" for name, weight in outcome.members.items())
        facts["Members"] = ", ".join(weights)
    if outcome.n_parameters is not None:
        facts["Parameters"] = str(outcome.n_parameters)
    if outcome.status == "ok":
        own = outcome.own_intervals
        if not outcome.outside or outcome.quantiles is not None:
            facts["Quantiles"] = (
                "its own" if own else "its members'" if outcome.members else "from its errors"
            )
        # Windows that overlap share their errors, so only every one that does not is checked.
        errors = tested.of(tested.task.errors(outcome.forecast))
        residuals = residual_checks(errors[:: tested.task.reach(0)])
    for title, fact in outcome.description.items():
        if not isinstance(fact, FactTable):
            facts[f"{title} (as fitted)" if title in facts else title] = plain(fact)
        elif _can_be_drawn(fact):
            charts.append(_over_time(title, fact))
        elif fact.rows:
            cut = f" (first {_MOST_ROWS} of {len(fact.rows)} rows)" * (len(fact.rows) > _MOST_ROWS)
            rows = [[plain(cell, 4) for cell in row] for row in fact.rows[:_MOST_ROWS]]
            tables[title + cut] = pd.DataFrame(rows, columns=fact.columns)
    return ModelCard(outcome, tags, facts, tables, _tuning(outcome.trials), residuals, charts)


def _can_be_drawn(fact: FactTable) -> bool:
    cells = (cell for row in fact.rows for cell in row[1:])
    numbers = all(cell is None or isinstance(cell, int | float) for cell in cells)
    fits = len(fact.rows) > _FEWEST_DRAWN and 0 < len(fact.columns) - 1 <= len(_COLOURS)
    return fact.dated and fits and numbers


def _over_time(title: str, fact: FactTable) -> Chart:
    dates = np.array([row[0] for row in fact.rows], dtype="datetime64[D]")
    values = np.array([row[1:] for row in fact.rows], dtype=float)
    lines = zip(values.T, _COLOURS, fact.columns[1:], strict=False)
    marks = [Line(days(dates), y, colour, 1.2, label=name) for y, colour, name in lines]
    name = title.lower().split()[0].strip(",")
    return Chart(name, title, "", date_axis(dates), number_axis("", values), marks, "wide")


def _weights(weights: dict[str, list[float]]) -> pd.DataFrame:
    table = pd.DataFrame(weights).T.rename(columns=lambda step: str(step + 1))
    steps = np.unique(np.linspace(0, table.shape[1] - 1, _MOST_STEPS).round().astype(int))
    shown = table.iloc[:, steps].map(lambda weight: percent(weight, 0) if weight else "")
    return shown.reset_index(names="Member")


def _tuning(trials: Sequence[TrialLog]) -> Checks:
    if not trials:
        return Checks()
    states = Counter[str](trial.state for trial in trials)
    stopped = {"complete": "completed", "pruned": "stopped early as hopeless", "failed": "failed"}
    notes = [f"Trials: {', '.join(f'{states[s]} {stopped[s]}' for s in stopped if states[s])}."]
    if failures := Counter(trial.message for trial in trials if trial.message):
        notes.append(f"The commonest failure: {failures.most_common(1)[0][0]}")
    tables = {
        "Best RMSE by transform": _scores_by("Transform", [t.transform for t in trials], trials)
    }
    if any("lags" in trial.settings for trial in trials):
        lag_sets = [plain(trial.settings.get("lags")) for trial in trials]
        tables["Best RMSE by lag set"] = _scores_by("Lags", lag_sets, trials)
    return Checks([_history(trials)] if states["complete"] > 1 else [], tables, notes)


def _scores_by(title: str, groups: list[str], trials: Sequence[TrialLog]) -> pd.DataFrame:
    """Tabulate the best RMSE in each group of trials. A pruned trial still has its first fold's."""
    scores = defaultdict(list)
    for group, trial in zip(groups, trials, strict=True):
        scores[group].append([trial.rmse, next(iter(trial.fold_rmse), None)])
    best = {group: np.fmin.reduce(np.array(pairs, dtype=float)) for group, pairs in scores.items()}
    show = aligned(np.ravel(list(best.values())))
    order = sorted(best, key=lambda group: tuple(np.nan_to_num(best[group], nan=np.inf)))
    rows = [(group, str(len(scores[group])), *map(show, best[group])) for group in order]
    return pd.DataFrame(rows, columns=[title, "Trials", "All folds", "Fold 1"])


def _history(trials: Sequence[TrialLog]) -> Chart:
    numbers = np.arange(1, len(trials) + 1)
    scores = np.array([trial.rmse for trial in trials], dtype=float)
    best = np.fmin.accumulate(scores)
    marks: list[Mark] = [
        Line(np.repeat(numbers, 2)[1:], np.repeat(best, 2)[:-1], INK, 1),
        Dots(numbers, scores, size=5),
    ]
    x, y = count_axis("Trial", len(trials), most=4), number_axis("", scores, most=4)
    caption = "RMSE on the tuning folds, and the best so far."
    return Chart("tuning", "Tuning history", caption, x, y, marks, "small")
