"""Turns a task's outcomes into its scores and its leaderboard."""

import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from hydroarena.errors import explain
from hydroarena.evaluation.forecasts import Forecasts
from hydroarena.evaluation.judging.choice import best_baseline, choose
from hydroarena.evaluation.judging.comparison import Comparison
from hydroarena.evaluation.judging.seeds import add_spread
from hydroarena.evaluation.objective import Objective
from hydroarena.evaluation.outcome import Outcome
from hydroarena.evaluation.task import Part, Task
from hydroarena.sdk.metric import Metric, Scored

Row = dict[str, Any]
_FEWEST_SHARED = 3  # dates
_TESTED = (
    *("p_typical", "p_vs_baseline", "p_alone", "p_harvey", "beats_baseline", "top_set", "in_mcs"),
    *("skill_low", "skill_high", "typical_low", "typical_high"),
)

Regimes = Mapping[str, Sequence[float]]
"""Each regime's lower and upper percentile, by its name."""


@dataclass(frozen=True, eq=False)
class ScoringJob:
    task: Task
    outcomes: Sequence[Outcome]
    baselines: Sequence[str]
    metrics: Sequence[Metric]
    rank_by: str
    objective: Objective
    seed: int
    repeats: Sequence[Sequence[Outcome]] = ()
    """The outcomes under each further seed."""
    regimes: Regimes = field(default_factory=dict)
    leaky_inputs: Sequence[str] = ()
    """Inputs that hold later values of the target. With any, no gain is tested."""


@dataclass
class Scoreboard:
    leaderboard: list[Row] = field(default_factory=list)
    scores: list[Row] = field(default_factory=list)
    undefined: dict[str, list[str]] = field(default_factory=dict)
    """For each metric with an empty cell in the leaderboard, the reasons."""
    seeds: list[Row] = field(default_factory=list)
    """With several seeds, the leaderboard under each."""
    regimes: list[Row] = field(default_factory=list)
    external: list[Row] = field(default_factory=list)
    """A leaderboard on the dates of each partial outside forecast, which `dates_of` names."""


def score(scoring: ScoringJob) -> Scoreboard:
    board = Scoreboard()
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        for part in scoring.task.parts:
            _PartScorer(scoring, part, board).score()
        for outcome in scoring.outcomes:
            if outcome.status == "partial":
                board.external += _on_the_dates_of(outcome, scoring)
        if scoring.repeats:
            board.seeds = [row | {"seed": scoring.seed} for row in board.leaderboard]
            for seed, outcomes in enumerate(scoring.repeats, scoring.seed + 1):
                again = replace(scoring, outcomes=outcomes, seed=seed, repeats=(), regimes={})
                board.seeds += [row | {"seed": seed} for row in score(again).leaderboard]
            add_spread(board.leaderboard, board.seeds, [m.name for m in scoring.metrics])
    return board


def _on_the_dates_of(partial: Outcome, scoring: ScoringJob) -> list[Row]:
    """Rank every model that has forecasts for the test dates of a partial outside forecast."""
    task, board = scoring.task, Scoreboard()
    for part in task.parts:
        cells = task.scored(task.split.test, part.months) & np.isfinite(partial.forecasts.mean)
        cells &= cells.sum(axis=0) >= _FEWEST_SHARED
        outcomes = [
            replace(o, status="ok") if o.status == "partial" else o
            for o in scoring.outcomes
            if o.status != "partial" or np.isfinite(o.forecasts.mean[cells]).all()
        ]
        scorer = _PartScorer(replace(scoring, outcomes=outcomes, regimes={}), part, board)
        scorer.test = cells
        scorer.score()
    return [row | {"dates_of": partial.name} for row in board.leaderboard]


class _PartScorer:
    def __init__(self, scoring: ScoringJob, part: Part, board: Scoreboard) -> None:
        name, months = part.stratum, part.months
        self.scoring, self.task, self.part, self.months = scoring, scoring.task, part, months
        self.board = board
        self._tested: dict[tuple[str, int], Row] = {}
        """Each model's row of test scores, by model and lead time."""
        self.outcomes = [o for o in scoring.outcomes if o.id.competes_in(name)]
        self.validation = self.task.scored(self.task.split.validation, months)
        self.test = self.task.scored(self.task.split.test, months)

    def score(self) -> None:
        chosen = choose(self.task, self.outcomes, self.months, self.scoring.objective)
        stand_in = None
        if any(outcome.outside and outcome.name == chosen for outcome in self.outcomes):
            own = [outcome for outcome in self.outcomes if not outcome.outside]
            stand_in = choose(self.task, own, self.months, self.scoring.objective)
        by_step = defaultdict(list)
        for outcome in self.outcomes:
            for step, scores in enumerate(self._periods(outcome)):
                verdict: Row = {"status": outcome.status, "chosen": outcome.name == chosen}
                verdict["note"] = outcome.message or None
                if outcome.name == stand_in:
                    verdict["stand_in"] = True
                by_step[step].append(self._key(outcome, step) | verdict | scores)
        for step, rows in by_step.items():
            if not self.test[:, step].any():
                continue
            self._rank([row for row in rows if row["status"] == "ok"])
            self._judge(rows, step, chosen)
            rows.sort(key=lambda row: row.get("rank") or np.inf)
            self.board.leaderboard += rows
        self._score_regimes()

    def _score_regimes(self) -> None:
        task, level = self.task, self.scoring.objective.level
        for name, low, high, cells in regime_cells(task, self.scoring.regimes):
            limits = {key: v for key, v in (("above", low), ("up_to", high)) if np.isfinite(v)}
            for outcome in (outcome for outcome in self.outcomes if outcome.status == "ok"):
                for step, rows in enumerate((cells & self.test).T):
                    row = self._key(outcome, step) | {"regime": name, "n": 0} | limits
                    if rows.any():
                        scored = outcome.forecasts.scored(task, rows, step, level)
                        row |= self._measure(scored, explain_gaps=False)
                    self.board.regimes.append(row)

    def _key(self, outcome: Outcome, step: int) -> Row:
        return {**self.part.key, "model": outcome.name, "horizon": step + 1}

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
            quantiles = None if period == "train" else outcome.quantiles
            forecasts = Forecasts(forecast, quantiles, outcome.n_parameters)
            for step, rows in enumerate(cells.T):
                if not rows.any():
                    continue
                scored = forecasts.scored(self.task, rows, step, self.scoring.objective.level)
                scores = self._measure(scored, explain_gaps=period == "test")
                self.board.scores.append(self._key(outcome, step) | {"period": period} | scores)
                if period == "test":
                    tested[step], self._tested[outcome.name, step] = scores, self.board.scores[-1]
        return tested

    def _measure(self, scored: Scored, explain_gaps: bool) -> Row:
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
        """Rank the rows by the study's metric. Scores that differ only by rounding share a rank."""
        metric = next(m for m in self.scoring.metrics if m.name == self.scoring.rank_by)
        rows = [row for row in rows if metric.name in row]
        values = np.array([row[metric.name] for row in rows])
        values = {"high": -values, "zero": np.abs(values)}.get(str(metric.best), values)
        for row, value in zip(rows, values, strict=True):
            row["rank"] = 1 + int(np.sum(values < value - 1e-9 * abs(value)))

    def _judge(self, rows: list[Row], step: int, chosen: str | None) -> None:
        """Add the confidence sets, and each model's skill and its significance."""
        for row in rows:
            row |= dict.fromkeys(("in_mcs", "top_set", "beats_baseline"), False)
            if self.scoring.leaky_inputs:
                row["leaky_inputs"] = ", ".join(self.scoring.leaky_inputs)
        passed = [outcome for outcome in self.outcomes if outcome.status == "ok"]
        if not passed:
            return
        origins = np.flatnonzero(self.test[:, step])
        comparison = Comparison(self.task, passed, origins, step, self.scoring.seed)
        columns = {"in_mcs": comparison.in_mcs()}
        baselines = [o for o in self.outcomes if o.name in self.scoring.baselines]
        baseline = best_baseline(self.task, baselines, self.months, step)
        if baseline is None or baseline.status != "ok":
            self._explain("skill", "the baseline failed")
        else:
            columns["baseline"] = np.full(len(passed), baseline.name)
            columns |= comparison.by_squared_error(baseline)
            columns |= comparison.by_distribution(baseline, chosen)
            if "skill" not in columns:
                self._explain("skill", "the baseline makes no error")
        if self.scoring.leaky_inputs:
            for name in _TESTED:
                columns.pop(name, None)
        for position, row in enumerate(row for row in rows if row["status"] == "ok"):
            values = {name: column[position].item() for name, column in columns.items()}
            row |= {k: v for k, v in values.items() if isinstance(v, str) or np.isfinite(v)}
            if "crpss" in row:
                self._tested[row["model"], step]["crpss"] = row["crpss"]


def regime_cells(task: Task, regimes: Regimes) -> Iterator[tuple[str, float, float, np.ndarray]]:
    """Yield each regime's name, its two limits, and where the observed value lay between them.

    The limits are percentiles of the training period. 0 and 100 are open ends, so that a record
    flood counts as high. A value on a limit, such as zero flow, belongs to the regime below it.
    """
    past = task.training.values[task.training.mask]
    for name, (first, last) in regimes.items():
        low = float(np.percentile(past, first)) if first > 0 else -np.inf
        high = float(np.percentile(past, last)) if last < 100 else np.inf
        yield name, low, high, (low < task.observed) & (task.observed <= high)
