"""The ensemble: a weighted mean of the models that did best on validation, at each horizon."""

from collections.abc import Sequence

import numpy as np

from hydroarena.evaluation.contest.backtest import NoForecastError
from hydroarena.evaluation.contest.intervals import conformal_quantiles
from hydroarena.evaluation.contestant import Contestant, Rules
from hydroarena.evaluation.outcome import Outcome
from hydroarena.evaluation.split import Block
from hydroarena.evaluation.task import Task

_MOST_MEMBERS = 10
_SHARPNESS = 8  # an RMSE 4.4% above the best halves the weight
_SMALLEST_WEIGHT = 0.02


def combine(
    task: Task, contestant: Contestant, rules: Rules, parents: Sequence[Outcome], outcome: Outcome
) -> None:
    """Fill in the ensemble's outcome. Each fold's weights come from the folds before it."""
    parents = sorted((p for p in parents if p.validated), key=lambda parent: parent.name)
    if not parents:
        raise NoForecastError("No model passed validation.")
    split = task.split
    forecasts = np.stack([np.asarray(parent.forecast) for parent in parents], axis=-1)
    errors = np.stack([task.errors(p.forecast) * task.allowance(p.optimism) for p in parents], -1)

    def weights_before(block: Block) -> np.ndarray:
        """A row for each step. One that the past is too short to judge takes those of all."""
        first = split.warm_up if block == split.folds[0] else split.folds[0]
        cells = task.scored(Block(first.start, block.start))
        by_step = (errors[rows, step] for step, rows in enumerate(cells.T))
        return np.array([weigh(own if len(own) else errors[cells]) for own in by_step])

    outcome.forecast = task.blank()
    for block in (*split.folds, split.held_out):
        outcome.forecast[block.origins] = _blend(forecasts[block.origins], weights_before(block))
    if contestant.weights:
        found = np.array([contestant.weights[parent.name] for parent in parents]).T
        weights = found[np.minimum(np.arange(task.horizon), len(found) - 1)]
        # A member that has failed on this record leaves its weight to the others.
        weights = np.where(weights.any(axis=1, keepdims=True), weights, 1.0)
        weights /= weights.sum(axis=1, keepdims=True)
    else:
        weights = weights_before(split.test)
    members = [(p, float(w)) for p, w in zip(parents, weights.mean(axis=0), strict=True) if w > 0]
    members.sort(key=lambda member: -member[1])
    outcome.members = {member.name: weight for member, weight in members}
    outcome.weights = {m.name: weights[:, parents.index(m)].tolist() for m, _ in members}
    outcome.optimism = sum(weight * member.optimism for member, weight in members)
    outcome.validated = True

    origins = split.test.origins
    outcome.forecast[origins] = _blend(forecasts[origins], weights)
    validation = task.scored(split.validation)
    for reserve in np.argsort((errors[validation] ** 2).sum(axis=0), kind="stable"):
        # Where every member failed, the next best model on validation stands in.
        so_far = outcome.forecast[origins]
        outcome.forecast[origins] = np.where(
            np.isnan(so_far), forecasts[origins, :, reserve], so_far
        )
    if np.isnan(outcome.forecast[origins]).any():
        raise NoForecastError(f"Its members failed: {', '.join(outcome.members)}.")
    if broken := [member.name for member, _ in members if member.status != "ok"]:
        outcome.message = f"Where {', '.join(broken)} failed, other models took its weight."
    if all(member.in_sample is not None for member, _ in members):
        outcome.in_sample = np.sum(
            [np.asarray(m.in_sample) * outcome.weights[m.name] for m, _ in members], axis=0
        )
    if all(member.n_parameters is not None for member, _ in members):
        outcome.n_parameters = sum(m.n_parameters or 0 for m, _ in members) + len(members) - 1
    levels = np.array(rules.levels)
    # The first folds' weights rest on few years, so their errors would make the interval too wide.
    final = outcome.forecast.copy()
    final[split.validation.origins] = _blend(forecasts[split.validation.origins], weights)
    outcome.quantiles = conformal_quantiles(
        task, final, outcome.optimism, contestant.months, levels
    )


def weigh(errors: np.ndarray) -> np.ndarray:
    """Weights for the best few columns of `errors`, which sum to one. NaN rules a column out.

    Weights fitted by least squares did worse on held-out years: good models err too much alike.
    """
    squares = np.nan_to_num((errors**2).mean(axis=0), nan=np.inf, posinf=np.inf)
    least = squares.min()
    weights = np.round(np.where(squares == least, 1.0, (least / squares) ** _SHARPNESS), 6)
    weights[np.argsort(-weights, kind="stable")[_MOST_MEMBERS:]] = 0
    weights[weights < _SMALLEST_WEIGHT * weights.sum()] = 0
    return weights / weights.sum()


def _blend(forecasts: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The weighted mean of the members that have a forecast."""
    present = np.where(np.isfinite(forecasts), weights, 0)
    return (np.nan_to_num(forecasts) * present).sum(axis=-1) / present.sum(axis=-1)
