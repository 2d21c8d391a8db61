"""Estimate the ensemble's weights from its members' forecasts of the validation dates.

Under RMSE the weights are stacked: they minimise the squared error of the weighted mean, plus a
penalty that spreads them over unlike models, in proportion to their prior weights. Under another
objective they follow the scores.
"""

from collections.abc import Sequence

import numpy as np

from hydroarena.evaluation.contest.spread import seasonal_spread
from hydroarena.evaluation.objective import Objective
from hydroarena.evaluation.outcome import Outcome
from hydroarena.evaluation.split import Block
from hydroarena.evaluation.task import ROUNDING, Task

_SMALLEST_WEIGHT = 0.02
# These were chosen on the training periods of about 130 studies, and the optimum is flat.
_PENALTY, _GROUPS_PENALTY = 3.2, 2.0  # over the root of the number of errors
_ALIKE = 0.03  # a mean squared difference between two models, as a share of the least MSE
_EVENNESS = 0.75  # 1 would let every calendar month count alike, and 0 lets the floods decide
_LATENESS = 1.5
_FEW_ERRORS = 500  # with more, the floods are enough to judge by
_LEADERS = 5  # the best models, whose mean forecast shows how high the river stood
_LEAST_HEIGHT = 0.3  # as a share of the median height
_SHARPNESS = 16  # a score 4.4% above the best halves the weight
_MOST_BY_SCORE = 10


def weights_before(
    task: Task, members: Sequence[Outcome], priors: np.ndarray, objective: Objective, block: Block
) -> np.ndarray:
    """Return a row of weights for each step ahead, from the forecasts made before the block.

    A drought index is never stacked. The models that use its observed months are clearly best,
    and spreading the weight over the others raised RMSE by 3% on six records.
    """
    cells, judge = _evidence(task, objective, block)
    if judge.metric is None and not task.standardised:
        return _stacked(task, members, priors, cells)
    by_score = np.array([weigh(row) for row in scores_before(task, members, objective, block)])
    if task.standardised or not judge.needs_quantiles(task):
        return by_score
    # A distribution gains both from sharp members and from a good mean.
    return _without_small((by_score + _stacked(task, members, priors, cells)) / 2)


def scores_before(
    task: Task, members: Sequence[Outcome], objective: Objective, block: Block
) -> np.ndarray:
    """Score the members at each lead time, on forecasts before the block. Empty leads pool all."""
    cells, judge = _evidence(task, objective, block)
    losses = np.column_stack(
        [judge.validation_loss(task, m.forecasts, m.optimism, cells) for m in members]
    )
    losses = np.where(cells.sum(axis=0)[:, None] > 0, losses, losses.sum(axis=0))
    return np.sqrt(losses) if judge.power == 2 else losses


def weigh(scores: np.ndarray) -> np.ndarray:
    """Turn scores into weights that sum to one, and favour the few models with the lowest."""
    scores = scores - 2 * min(scores.min(), 0)  # as ratios, they must be positive
    least = scores.min()
    weights = np.round(np.where(scores == least, 1.0, (least / scores) ** _SHARPNESS), 6)
    weights[np.argsort(-weights, kind="stable")[_MOST_BY_SCORE:]] = 0
    return _without_small(weights)


def stack_groups(errors: np.ndarray, groups: np.ndarray, priors: np.ndarray) -> np.ndarray:
    """Stack the models within each group, and then the groups' weighted means.

    A pretrained model is a group of its own. It knows what no fit to this record can, and in one
    stack the many models that were fitted here would outvote it. Those are the group "", whose
    prior weight is 1. Any other group has the largest prior weight of its models.
    """
    within = np.zeros((len(groups), len(names := np.unique(groups))))
    for column, name in enumerate(names):
        within[groups == name, column] = stack(errors[:, groups == name], priors[groups == name])
    if len(names) == 1:
        return within[:, 0]
    # Weights that were fitted to these errors flatter their group, as in Akaike's criterion.
    fitted = 1 / (within**2).sum(axis=0) - 1
    of_groups = np.array([priors[groups == name].max() if name else 1.0 for name in names])
    return within @ stack(errors @ within * (1 + fitted / len(errors)), of_groups, _GROUPS_PENALTY)


def stack(
    errors: np.ndarray, priors: np.ndarray | float = 1.0, strength: float = _PENALTY
) -> np.ndarray:
    """Return the weights w >= 0, summing to one, that minimise w'Cw + w'Pw.

    `errors` has a column for each model, and C holds their mean products. The penalty P grows
    with each model's MSE, and falls with its prior weight and with the number of errors. It ties
    together the models that forecast alike, so that near-copies share the weight that one of them
    would get.
    """
    from scipy.optimize import nnls

    products = errors.T @ errors
    squares = np.diag(products)
    if not squares.min():
        return (squares == 0) / (squares == 0).sum()
    products, squares = products / squares.min(), squares / squares.min()
    likeness = np.exp(-np.maximum(squares[:, None] + squares - 2 * products, 0) / _ALIKE)
    sizes, doubts = np.sqrt(squares), np.sqrt(squares / priors)
    penalty = strength / np.sqrt(len(errors)) * likeness * np.outer(doubts, doubts)
    # Minimising w'Aw under sum(w) = 1 gives the direction that minimises w'Aw - 2 sum(w). A is
    # scaled to a diagonal near one, and the small ridge splits a weight evenly between twins.
    scaled = (products + penalty) / np.outer(sizes, sizes) + 1e-6 * np.eye(len(sizes))
    root = np.linalg.cholesky(scaled)
    weights = nnls(root.T, np.linalg.solve(root, 1 / sizes), maxiter=100 * len(sizes))[0] / sizes
    return _without_small(np.round(weights / weights.sum(), 6))


def _stacked(
    task: Task, members: Sequence[Outcome], priors: np.ndarray, cells: np.ndarray
) -> np.ndarray:
    """Stack the members at each lead time.

    One that lacks a forecast gets no weight, unless all do.
    """
    tuned, weights = task.scored(task.split.tuning), np.zeros((task.horizon, len(members)))
    groups = np.array([(m.id.base or m.id.model) if m.pretrained else "" for m in members])
    for step in range(task.horizon):
        rows = np.flatnonzero(cells[:, step])
        at = (rows, step) if len(rows) else np.nonzero(cells)
        observed = task.observed[at][:, None]
        made = np.column_stack([member.forecasts.mean[at] for member in members])
        errors = made - observed
        errors[np.abs(errors) <= ROUNDING * np.abs(observed)] = 0
        errors[tuned[at]] *= [member.optimism for member in members]
        whole = np.isfinite((errors**2).sum(axis=0))
        if whole.any() and len(errors):
            # A later forecast came from a longer record, and so says more about the final fit.
            lateness = task.positions[at][:, None] ** _LATENESS
            floor = task.floors[at[0][-1]]
            errors = _levelled(errors[:, whole], made[:, whole] - floor, observed - floor)
            errors = lateness * _evened(errors, task.months[at])
            weights[step, whole] = stack_groups(errors, groups[whole], priors[whole])
        else:
            weights[step] = 1 / len(members)
    return weights


def _levelled(errors: np.ndarray, made: np.ndarray, observed: np.ndarray) -> np.ndarray:
    """Scale down the errors of high forecasts, so that a few floods do not decide the weights.

    `made` and `observed` are heights above the lower bound. Without one, nothing changes.
    """
    if not (np.isfinite(observed).all() and (observed > 0).any()):
        return errors
    leaders = np.argsort((errors**2).sum(axis=0), kind="stable")[:_LEADERS]
    heights = np.maximum(made[:, leaders].mean(axis=1), 0) / np.median(observed[observed > 0])
    return errors / (heights[:, None] + _LEAST_HEIGHT) ** min(_FEW_ERRORS / len(errors), 1)


def _evened(errors: np.ndarray, months: np.ndarray) -> np.ndarray:
    """Even out errors over the year, by scaling down the months in which they are large."""
    best = errors[:, np.argmin((errors**2).sum(axis=0))]
    sizes = seasonal_spread(best, months).by_month[months, None]
    return errors / sizes**_EVENNESS if best.any() else errors


def _evidence(task: Task, objective: Objective, block: Block) -> tuple[np.ndarray, Objective]:
    """Choose the past forecasts, and the objective, from which a block's weights are estimated.

    The first fold uses the warm-up, which has no quantiles.
    """
    split = task.split
    if block != split.folds[0]:
        return task.scored(Block(split.folds[0].start, block.start)), objective
    judge = Objective() if objective.needs_quantiles(task) else objective
    return task.scored(split.warm_up), judge


def _without_small(weights: np.ndarray) -> np.ndarray:
    least = np.minimum(_SMALLEST_WEIGHT * weights.sum(-1), weights.max(-1))[..., None]
    kept = np.where(weights < least, 0, weights)
    return kept / kept.sum(axis=-1, keepdims=True)
