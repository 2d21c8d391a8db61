"""A season's ensemble: for each issue month, a weighted mean of its members' quantiles.

Validation holds one value a year, too few to say which model is best in one issue month. So the
weights fall off gently with the score, each issue month's score is shrunk towards the model's score
over all issue months, and a model's record on other rivers counts through its `prior_weight`.
"""

from collections.abc import Sequence

import numpy as np

from hydroarena.evaluation.contest.hindcast import NoForecastError, rounded
from hydroarena.evaluation.contestant import Ensemble, Rules
from hydroarena.evaluation.objective import Objective
from hydroarena.evaluation.outcome import Outcome
from hydroarena.evaluation.season_task import SeasonTask
from hydroarena.evaluation.split import Block

SHARPNESS = 12  # a score 6% above the best halves the weight
_OWN_MONTH = 0.25
_SMALLEST_WEIGHT = 0.05


def combine_seasons(
    task: SeasonTask,
    contestant: Ensemble,
    rules: Rules,
    parents: Sequence[Outcome],
    outcome: Outcome,
) -> None:
    """Compute the ensemble's forecasts into `outcome`.

    Each fold's weights come from earlier years.
    """
    parents = sorted(parents, key=lambda parent: parent.name)
    if not parents:
        raise NoForecastError("No model passed validation.")
    split, names = task.split, [parent.name for parent in parents]
    rows = min(len(np.asarray(parent.quantiles)) for parent in parents)
    outcome.forecast = task.blank()
    outcome.quantiles = np.full_like(np.asarray(parents[0].quantiles)[-rows:], np.nan)
    if contestant.weights:
        weights = np.array([contestant.weights[name] for name in names]).T
    else:
        priors = np.array([contestant.priors.get(name, 1.0) for name in names])
        for block in (*split.folds, split.held_out):
            weights = _weights(task, parents, priors, rules.objective, block)
            _blend(task, parents, weights, block, outcome)
        weights = _weights(task, parents, priors, rules.objective, split.test)
    used = [at for at in np.argsort(-weights.mean(axis=0), kind="stable") if weights[:, at].any()]
    outcome.members = {names[at]: float(weights[:, at].mean()) for at in used}
    outcome.weights = {names[at]: weights[:, at].tolist() for at in used}
    outcome.validated = True

    block = rules.test_blocks(split)[0] if rules.future else split.test
    _blend(task, parents, weights, block, outcome)
    origins = block.origins[task.issued[block.origins] & np.isfinite(task.flowed[block.origins])]
    if np.isnan(outcome.forecast[origins]).any():
        raise NoForecastError("All its members failed.")
    if failed := [names[at] for at in used if parents[at].status != "ok"]:
        outcome.message = f"Where {', '.join(failed)} failed, the other members took its weight."


def _weights(
    task: SeasonTask,
    parents: Sequence[Outcome],
    priors: np.ndarray,
    objective: Objective,
    block: Block,
) -> np.ndarray:
    """Compute a row of member weights for each issue month, from the years before the block."""
    split = task.split
    known = Block(split.validation.start, block.start)
    if block == split.folds[0]:  # the warm-up has no quantiles, so only its errors can be judged
        known, objective = split.warm_up, Objective()
    losses = np.array(
        [
            [objective.validation_loss(task, p.forecasts, p.optimism, cells).sum() for p in parents]
            for cells in (task.scored(known, part.months) for part in task.parts)
        ]
    )
    least = losses.min(axis=1, keepdims=True)
    losses, least = losses - 2 * np.minimum(least, 0), np.abs(least)  # ratios need positive scores
    behind = np.where(losses == least, 0, np.log(losses / least)) / objective.power
    behind = np.minimum(behind, 5)
    behind = _OWN_MONTH * behind + (1 - _OWN_MONTH) * behind.mean(axis=0)
    behind -= np.log(priors) / SHARPNESS
    weights = np.round(np.exp(-SHARPNESS * (behind - behind.min(axis=1, keepdims=True))), 6)
    total = weights.sum(axis=1, keepdims=True)
    weights[(weights < _SMALLEST_WEIGHT * total) & (weights < 1)] = 0
    return weights / weights.sum(axis=1, keepdims=True)


def _blend(
    task: SeasonTask, parents: Sequence[Outcome], weights: np.ndarray, block: Block, into: Outcome
) -> None:
    """Average the members' forecasts over a block. One without a forecast passes on its weight."""
    assert into.forecast is not None and into.quantiles is not None
    origins = block.origins[task.issued[block.origins]]
    means = np.column_stack([parent.forecasts.mean[origins, 0] for parent in parents])
    months = [task.season.issue_months.index(month) for month in task.months[origins, 0]]
    shares = np.where(np.isfinite(means), weights[months], 0)
    shares /= shares.sum(axis=1, keepdims=True)
    into.forecast[origins, 0] = task.clipped((np.nan_to_num(means) * shares).sum(axis=1), origins)
    rows = task.from_end(origins)
    if len(rows) and -rows[0] <= len(into.quantiles):
        own = np.stack([np.asarray(parent.quantiles)[rows, 0] for parent in parents], axis=1)
        blend = (np.nan_to_num(own) * shares[..., None]).sum(axis=1)
        into.quantiles[rows, 0] = task.clipped(rounded(blend), origins)
