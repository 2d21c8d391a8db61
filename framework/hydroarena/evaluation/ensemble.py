"""The ensemble: a weighted mean of the few models that did best together on validation."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import nnls

from hydroarena.evaluation.backtest import NoForecastError
from hydroarena.evaluation.entry import Entry, Rules
from hydroarena.evaluation.intervals import conformal_quantiles
from hydroarena.evaluation.record import Record
from hydroarena.evaluation.split import Block
from hydroarena.evaluation.task import Task

_MOST_MEMBERS = 6
_RESAMPLES = 40
_SMALLEST_WEIGHT = 0.03


def combine(
    task: Task, entry: Entry, rules: Rules, parents: Sequence[Record], record: Record
) -> None:
    """Fill in the ensemble's record. Each fold's weights come from the folds before it."""
    parents = sorted((p for p in parents if p.validated), key=lambda parent: parent.model)
    if not parents:
        raise NoForecastError("No model passed validation.")
    split, seed = task.split, rules.seed_for(entry.name)
    forecasts = np.stack([parent.forecast for parent in parents], axis=-1)  # type: ignore[misc]
    errors = forecasts - task.observed[..., None]
    errors *= np.stack([task.allowance(parent.optimism) for parent in parents], axis=-1)

    def weights_before(block: Block) -> np.ndarray:
        first = split.warm_up if block == split.folds[0] else split.folds[0]
        cells = task.scored(Block(first.start, block.start))
        years = task.dates[cells].astype("datetime64[Y]").astype(int)
        return weigh(errors[cells], years, seed)

    record.forecast = task.blank()
    for block in (*split.folds, split.held_out):
        record.forecast[block.origins] = _blend(forecasts[block.origins], weights_before(block))
    if entry.weights:
        weights = np.array([entry.weights.get(parent.model, 0.0) for parent in parents])
    else:
        weights = weights_before(split.test)
    members = [(p, float(w)) for p, w in zip(parents, weights, strict=True) if w > 0]
    members.sort(key=lambda member: -member[1])
    record.members = {member.model: weight for member, weight in members}
    record.optimism = sum(weight * member.optimism for member, weight in members)
    record.validated = True

    origins = split.test.origins
    record.forecast[origins] = _blend(forecasts[origins], weights)
    if np.isnan(record.forecast[origins]).any():
        raise NoForecastError(f"Its members failed: {', '.join(record.members)}.")
    if broken := [member.model for member, _ in members if member.status != "ok"]:
        record.message = f"Where {', '.join(broken)} failed, the other members took its weight."
    if all(member.in_sample is not None for member, _ in members):
        record.in_sample = np.sum([w * np.asarray(m.in_sample) for m, w in members], axis=0)
    if all(member.n_parameters is not None for member, _ in members):
        record.n_parameters = sum(m.n_parameters or 0 for m, _ in members) + len(members) - 1
    levels = np.array(rules.levels)
    record.quantiles = conformal_quantiles(
        task, record.forecast, record.optimism, entry.months, levels
    )


def weigh(errors: np.ndarray, years: np.ndarray, seed: int) -> np.ndarray:
    """Weights for the columns of `errors`: positive for a few, and summing to one.

    The weights with the least squared error are unstable, because good models err alike. So they
    are averaged over resamples of whole years. A column with NaN takes no part.
    """
    usable = np.isfinite(errors).all(axis=0)
    if not len(errors) or not usable.any():
        return np.full(errors.shape[1], 1 / errors.shape[1])
    errors = errors[:, usable]
    errors = np.round(errors / (np.sqrt((errors**2).mean(axis=0)).min() or 1.0), 7)
    products = np.array([errors[years == y].T @ errors[years == y] for y in np.unique(years)])
    draws = np.random.default_rng(seed).dirichlet(np.ones(len(products)), _RESAMPLES)
    resampled = np.tensordot(draws, products * len(products) / len(errors), 1)
    mean = np.round(np.mean([_least_squares(gram) for gram in resampled], axis=0), 6)
    mean[np.argsort(-mean, kind="stable")[_MOST_MEMBERS:]] = 0
    mean[mean < _SMALLEST_WEIGHT * mean.sum()] = 0
    weights = np.zeros(len(usable))
    weights[usable] = mean / mean.sum()
    return weights


def _least_squares(gram: np.ndarray) -> np.ndarray:
    """Minimise w'Gw over w >= 0 with sum 1, as non-negative least squares on a root of G."""
    sizes = np.sqrt(np.diag(gram)) + 1e-6
    # The small ridge shares the weight between identical models.
    root = np.linalg.cholesky(gram / np.outer(sizes, sizes) + 1e-4 * np.eye(len(gram))).T
    target = np.append(np.zeros(len(gram)), 1)
    weights = nnls(np.vstack([root, sizes.min() / sizes]), target)[0] / sizes
    return weights / weights.sum()


def _blend(forecasts: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The weighted mean of the members that have a forecast."""
    present = np.where(np.isfinite(forecasts), weights, 0)
    return (np.nan_to_num(forecasts) * present).sum(axis=-1) / present.sum(axis=-1)
