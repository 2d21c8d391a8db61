"""Turns a task's outcomes into its scores and its leaderboard."""

import warnings
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hydroarena.errors import explain
from hydroarena.evaluation.judging.choice import best_baseline, choose
from hydroarena.evaluation.judging.significance import (
    confidence_set,
    diebold_mariano,
    harvey,
    holm,
    skill_interval,
)
from hydroarena.evaluation.outcome import Outcome
from hydroarena.evaluation.task import ALL_MONTHS, WHOLE_YEAR, Task
from hydroarena.sdk.metric import Metric, Scored

Row = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Scoring:
    task: Task
    outcomes: Sequence[Outcome]
    baselines: Sequence[str]
    metrics: Sequence[Metric]
    rank_by: str
    level: float
    seed: int


@dataclass
class Scoreboard:
    leaderboard: list[Row] = field(default_factory=list)
    scores: list[Row] = field(default_factory=list)
    undefined: dict[str, list[str]] = field(default_factory=dict)
    """For each metric with an empty cell in the leaderboard, the reasons."""


def bounds(task: Task, outcome: Outcome) -> tuple[np.ndarray, np.ndarray]:
    """The interval around each test forecast, widened to hold it where the errors are skewed."""
    assert outcome.forecast is not None and outcome.quantiles is not None
    lower, upper, origins = task.blank(), task.blank(), task.split.test.origins
    lower[origins] = np.minimum(outcome.quantiles[..., 0], outcome.forecast[origins])
    upper[origins] = np.maximum(outcome.quantiles[..., -1], outcome.forecast[origins])
    return lower, upper


def score(scoring: Scoring) -> Scoreboard:
    board = Scoreboard()
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        for stratum, months in {WHOLE_YEAR: ALL_MONTHS, **scoring.task.strata}.items():
            _Stratum(scoring, stratum, months, board).score()
    return board


class _Stratum:
    def __init__(
        self, scoring: Scoring, name: str, months: tuple[int, ...], board: Scoreboard
    ) -> None:
        self.scoring, self.task, self.name, self.months = scoring, scoring.task, name, months
        self.board = board
        self.outcomes = [o for o in scoring.outcomes if o.id.competes_in(name)]
        self.validation = self.task.scored(self.task.split.validation, months)
        self.test = self.task.scored(self.task.split.test, months)

    def score(self) -> None:
        chosen = choose(self.task, self.outcomes, self.months)
        by_step = defaultdict(list)
        for outcome in self.outcomes:
            for step, scores in enumerate(self._periods(outcome)):
                verdict: Row = {"status": outcome.status, "chosen": outcome.name == chosen}
                verdict["note"] = outcome.message or None
                by_step[step].append(self._key(outcome, step) | verdict | scores)
        for step, rows in by_step.items():
            self._rank([row for row in rows if row["status"] == "ok"])
            self._judge(rows, step)
            rows.sort(key=lambda row: row.get("rank") or np.inf)
            self.board.leaderboard += rows

    def _key(self, outcome: Outcome, step: int) -> Row:
        return {"stratum": self.name, "model": outcome.name, "horizon": step + 1}

    def _periods(self, outcome: Outcome) -> list[Row]:
        """Add a model's scores to the board, and return those of the test period by step."""
        tested: list[Row] = [{} for _ in range(self.task.horizon)]
        periods = [
            ("train", outcome.in_sample if outcome.status == "ok" else None, self.validation),
            ("validation", outcome.forecast if outcome.validated else None, self.validation),
            ("test", outcome.forecast if outcome.status == "ok" else None, self.test),
        ]
        for period, forecast, cells in periods:
            if forecast is None:
                continue
            exact = np.where(self.task.errors(forecast) == 0, self.task.observed, forecast)
            interval = bounds(self.task, outcome) if period == "test" else (None, None)
            for step, rows in enumerate(cells.T):
                lower, upper = (None if b is None else b[rows, step] for b in interval)
                scored = Scored(
                    self.task.observed[rows, step],
                    exact[rows, step],
                    self.task.training,
                    outcome.n_parameters,
                    lower,
                    upper,
                    self.scoring.level,
                )
                scores = self._measure(scored, explain_gaps=period == "test")
                self.board.scores.append(self._key(outcome, step) | {"period": period} | scores)
                if period == "test":
                    tested[step] = scores
        return tested

    def _measure(self, scored: Scored, explain_gaps: bool) -> Row:
        for array in (scored.observed, scored.forecast, scored.lower, scored.upper):
            if array is not None:
                array.flags.writeable = False  # one metric must not change what the next one sees
        scores: Row = {"n": len(scored.observed)}
        for metric in self.scoring.metrics:
            try:
                value = float(metric.compute(scored))
                if not np.isfinite(value):
                    raise ValueError("it is not a finite number")
                scores[metric.name] = value
            except Exception as error:
                if explain_gaps:
                    reason = str(error) if type(error) is ValueError else explain(error)
                    self._explain(metric.name, reason)
        return scores

    def _explain(self, name: str, reason: str) -> None:
        reasons = self.board.undefined.setdefault(name, [])
        if reason not in reasons and len(reasons) < 5:
            reasons.append(reason)

    def _rank(self, rows: list[Row]) -> None:
        """Models whose scores differ only by rounding share a rank."""
        metric = next(m for m in self.scoring.metrics if m.name == self.scoring.rank_by)
        rows = [row for row in rows if metric.name in row]
        values = np.array([row[metric.name] for row in rows])
        values = {"high": -values, "zero": np.abs(values)}.get(str(metric.best), values)
        for row, value in zip(rows, values, strict=True):
            row["rank"] = 1 + int(np.sum(values < value - 1e-9 * abs(value)))

    def _judge(self, rows: list[Row], step: int) -> None:
        """Add the confidence set, and each model's skill and its significance."""
        tested = self.test[:, step]
        passed = [(row, r) for row, r in zip(rows, self.outcomes, strict=True) if r.status == "ok"]
        for row in rows:
            row["in_mcs"] = False
        if not passed:
            return
        errors = np.column_stack([self.task.errors(r.forecast)[tested, step] for _, r in passed])
        seed, horizon = self.scoring.seed, step + 1
        for (row, _), inside in zip(passed, confidence_set(errors, horizon, seed), strict=True):
            row["in_mcs"] = bool(inside)

        baselines = [r for r in self.outcomes if r.name in self.scoring.baselines]
        baseline = best_baseline(self.task, baselines, self.months, step)
        if baseline is None or baseline.status != "ok":
            self._explain("skill", "the baseline failed")
            return
        reference = self.task.errors(baseline.forecast)[tested, step]
        p_values = np.array(
            [[test(e, reference, horizon) for e in errors.T] for test in (diebold_mariano, harvey)]
        )
        p_values[:, [outcome is baseline for _, outcome in passed]] = np.nan
        alone, classical = p_values
        verdicts = {"p_vs_baseline": holm(alone), "p_alone": alone, "p_harvey": classical}
        if reference.any():
            verdicts["skill"] = 1 - np.sqrt((errors**2).mean(axis=0) / (reference**2).mean())
            verdicts["skill"][np.abs(verdicts["skill"]) < 1e-12] = 0
            low, high = skill_interval(errors, reference, horizon, seed)
            verdicts |= {"skill_low": low, "skill_high": high}
        else:
            self._explain("skill", "the baseline makes no error")
        for position, (row, _) in enumerate(passed):
            row["baseline"] = baseline.name
            row |= {k: float(v[position]) for k, v in verdicts.items() if np.isfinite(v[position])}
