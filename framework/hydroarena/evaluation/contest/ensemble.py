"""The ensemble: at each lead time, a weighted mean of the other models' forecasts.

Its quantiles are the same weighted mean of theirs, which keeps the members' shape, where a mixture
would be wider than any of them (Lichtendahl, Grushka-Cockayne and Winkler, 2013).
"""

from collections.abc import Sequence

import numpy as np

from hydroarena.evaluation.contest.hindcast import Experience, Hindcast, NoForecastError
from hydroarena.evaluation.contest.weights import scores_before, weights_before
from hydroarena.evaluation.contestant import Ensemble, Rules
from hydroarena.evaluation.outcome import Outcome
from hydroarena.evaluation.split import Block
from hydroarena.evaluation.task import Task
from hydroarena.sdk.distribution import LEVELS
from hydroarena.sdk.forecast import Forecast

_NARROWEST = 0.75  # errors that cancel more than this have opposite biases, which may not last


def combine(
    task: Task, contestant: Ensemble, rules: Rules, parents: Sequence[Outcome], outcome: Outcome
) -> None:
    """Compute the ensemble's forecasts into `outcome`.

    Each fold's weights come from earlier folds.
    """
    parents = sorted((p for p in parents if p.validated), key=lambda parent: parent.name)
    if not parents:
        raise NoForecastError("No model passed validation.")
    split, objective = task.split, rules.objective
    hindcast = Hindcast(task, split.test.stop - len(np.asarray(parents[0].quantiles)))
    hindcast.hand_to(outcome)
    if contestant.weights:
        weights = _given(task, contestant, parents)
    else:
        priors = np.array([contestant.priors.get(parent.name, 1.0) for parent in parents])
        for block in (*split.folds, split.held_out):
            weights = weights_before(task, parents, priors, objective, block)
            _blend(hindcast, parents, weights, block.origins, block.start)
        weights = weights_before(task, parents, priors, objective, split.test)
    members = [(p, float(w)) for p, w in zip(parents, weights.mean(axis=0), strict=True) if w > 0]
    members.sort(key=lambda member: -member[1])
    outcome.members = {member.name: weight for member, weight in members}
    outcome.weights = {m.name: weights[:, parents.index(m)].tolist() for m, _ in members}
    outcome.optimism = sum(weight * member.optimism for member, weight in members)
    outcome.validated = True

    origins = np.concatenate([block.origins for block in rules.test_blocks(split)])
    scores = scores_before(task, parents, objective, split.test)
    reserves = np.argsort(scores.sum(axis=0), kind="stable")
    _blend(hindcast, parents, weights, origins, split.test.start, reserves)
    outcome.order = hindcast.order
    if np.isnan(hindcast.forecast[origins]).any():
        causes = " ".join(f"{m.name}: {m.message}" for m, _ in members)
        raise NoForecastError(f"Its members failed. {causes}")
    if broken := sorted(member.name for member, _ in members if member.status != "ok"):
        outcome.message = f"Where {', '.join(broken)} failed, other models took its weight."
    if all(member.in_sample is not None for member, _ in members):
        outcome.in_sample = np.sum(
            [np.asarray(m.in_sample) * outcome.weights[m.name] for m, _ in members], axis=0
        )
    if all(member.n_parameters is not None for member, _ in members):
        outcome.n_parameters = sum(m.n_parameters or 0 for m, _ in members) + len(members) - 1


def _given(task: Task, contestant: Ensemble, parents: Sequence[Outcome]) -> np.ndarray:
    """Return the weights stored by a finished study. Beyond its horizon, the last ones repeat."""
    found = np.array([contestant.weights[parent.name] for parent in parents]).T
    weights = found[np.minimum(np.arange(task.horizon), len(found) - 1)]
    # A member that has failed on this record leaves its weight to the others.
    weights = np.where(weights.any(axis=1, keepdims=True), weights, 1.0)
    return weights / weights.sum(axis=1, keepdims=True)


def _blend(
    hindcast: Hindcast,
    parents: Sequence[Outcome],
    weights: np.ndarray,
    origins: np.ndarray,
    fitted_on: int,
    reserves: Sequence[int] | np.ndarray = (),
) -> None:
    """Add the weighted mean of the members' single-step forecasts at these origins to the hindcast.

    The past forecasts of the same blend give its traces their order, and its chance of zero.
    """
    task, weights = hindcast.task.steps, _of_steps(hindcast.task, weights)
    used = np.flatnonzero(weights.any(axis=0)).tolist()
    earlier, before = task.blank(), np.arange(fitted_on - 1)
    means = np.stack([parents[member].steps.mean[before] for member in used], axis=-1)
    earlier[before] = (np.nan_to_num(means) * _shares(means, weights[:, used])).sum(axis=-1)
    narrowing = _narrowing(task, means, weights[:, used], fitted_on)

    means = np.stack([parent.steps.mean[origins] for parent in parents], axis=-1)
    shares = _shares(means, weights)
    for reserve in reserves:  # where every member failed, the next best model stands in
        shares[np.isnan(shares[..., 0]) & np.isfinite(means[..., reserve])] = (
            np.arange(len(parents)) == reserve
        )
    present = np.isfinite(shares).all(axis=(1, 2))
    if not present.any():
        return
    origins, means, shares = origins[present], means[present], shares[present]
    mean, quantiles = task.clipped((np.nan_to_num(means) * shares).sum(axis=-1), origins), None
    if hindcast.wants_quantiles(origins[0]):
        rows, quantiles = task.from_end(origins), np.zeros((*mean.shape, len(LEVELS)))
        for member in np.flatnonzero(shares.any(axis=(0, 1))).tolist():
            own = np.asarray(parents[member].steps.quantiles)[rows]
            quantiles += np.nan_to_num(own) * shares[..., member, None]
        median, whole = quantiles[..., LEVELS == 0.5], np.isclose(shares, weights).all(axis=-1)
        quantiles = median + np.where(whole, narrowing, 1)[..., None] * (quantiles - median)
        # Shares that add up to one but for rounding must not lift a quantile off its bound.
        for bound in (task.floors[origins, None, None], task.bounds.high):
            quantiles = np.where(np.isclose(quantiles, bound, 1e-12, 0), bound, quantiles)
    hindcast.add(origins, Forecast(mean, quantiles), Experience(earlier, fitted_on))


def _narrowing(task: Task, means: np.ndarray, weights: np.ndarray, fitted_on: int) -> np.ndarray:
    """Return the ensemble's past absolute error as a share of its members', at each lead time.

    A mean of quantiles is as wide as the members are, but their errors partly cancel. `means`
    holds their forecasts from the origins before the fit. The warm-up serves only the first fold.
    """
    start = task.split.validation.start
    cells = task.scored(Block(start if fitted_on > start else 1, fitted_on))[: len(means)]
    errors = (means - task.observed[: len(means), :, None]) * weights
    errors[~(cells & np.isfinite(errors).all(axis=-1))] = 0
    together, apart = np.abs(errors.sum(axis=-1)).sum(axis=0), np.abs(errors).sum(axis=(0, 2))
    share = np.divide(together, apart, out=np.ones_like(apart), where=apart > 0)
    return np.maximum(share, _NARROWEST)


def _shares(means: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Renormalise the weights over the members that have a forecast. NaN where none has."""
    shares = np.where(np.isfinite(means), weights, 0)
    return shares / shares.sum(axis=-1, keepdims=True)


def _of_steps(task: Task, weights: np.ndarray) -> np.ndarray:
    """Convert weights for totals to weights for single steps, averaging over overlapping totals."""
    steps = range(task.steps.horizon)
    return np.array([weights[max(step - task.lead, 0) : step + 1].mean(axis=0) for step in steps])
