"""The loop over origins, and the tuning that runs it."""

from copy import deepcopy
from functools import cache, partial

import numpy as np

from evaluation.plain.bounds import correction
from evaluation.plain.errors import LEVELS, error_distribution, smearing
from evaluation.plain.fits import Hybrid, Single
from evaluation.plain.judging import Result, loss
from evaluation.plain.record import YEAR


def forecast_block(study, fit, block, months, result, memory, with_quantiles):
    """Fit before the block, and forecast from each origin. `memory` supplies the errors."""
    start, stop = block
    fitted, horizon = fit(start), study.horizon
    scale, shocks = fitted.scale, []
    for step in range(1, horizon + 1) if scale.curved else ():
        origins = study.origins(study.warm_up, start, step, months)
        at = study.months[origins + step]
        observed, made = study.values[origins + step], memory.centre[origins, step - 1]
        shocks.append(smearing(scale.forward(observed, at) - scale.forward(made, at), at))

    @cache
    def distribution(h, floor):
        made = memory.mean[:, h]
        return error_distribution(study, made, start, h + 1, months, result.optimism, floor)

    @cache
    def on_bounds(h, floor):
        return correction(study, memory.mean[:, h], start, h + 1, months, floor)

    for origin in range(start - 1, stop - 1):
        ahead, floor = study.months[origin + 1 :][:horizon], study.floor(origin)
        scaled = fitted.predict(origin, horizon)
        mean = centre = scale.back(scaled, ahead)
        if scale.curved:
            mean = [scale.back(scaled[h] + shocks[h][m], m).mean() for h, m in enumerate(ahead)]
            centre, mean = np.minimum([centre, mean], study.cap(origin))
        mean = np.clip(mean, floor, study.bounds[1])
        result.centre[origin], result.mean[origin] = centre, mean
        if not with_quantiles:
            continue
        own = fitted.quantiles(origin, horizon)
        if own is None:
            quantiles = [distribution(h, floor)(mean[h], m) for h, m in enumerate(ahead)]
        else:
            quantiles = scale.back(own, ahead[:, None])
        if own is None or scale.curved:
            quantiles = np.minimum(quantiles, np.maximum(study.cap(origin), mean)[:, None])
        for h, row in enumerate(np.clip(quantiles, floor, study.bounds[1])):
            result.quantiles[origin, h] = on_bounds(h, floor)(row, mean[h], ahead[h])


def validate(study, fit, months, blocks, optimism=1.0):
    shape = study.end, study.horizon
    arrays = (np.full(s, np.nan) for s in (shape, shape, (*shape, len(LEVELS))))
    result = Result(*arrays, optimism)
    forecast_block(study, fit, (study.warm_up, study.first_fold), months, result, result, False)
    for block in blocks:
        forecast_block(study, fit, block, months, result, result, study.objective == "crps")
    return result


def tune(study, fits, months):
    """The index of the best fit, and its optimism."""
    if len(fits) == 1:
        return 0, 1.0
    assert len(fits) <= 3, "with more, a trial could be pruned"
    folds, losses = study.validation[:-1], []
    for fit in fits:
        result = validate(study, fit, months, folds)
        losses.append(np.zeros(len(folds)))
        for f, (start, stop) in enumerate(folds):
            for step in range(1, study.horizon + 1):
                origins = study.origins(start, study.held_out, step, months)
                losses[-1][f] += loss(
                    study.objective, study, result, origins[origins < stop - 1], step
                )
    best = min(range(len(fits)), key=lambda trial: sum(losses[trial]))
    honest = sum(min(losses, key=lambda row: sum(np.delete(row, f)))[f] for f in range(len(folds)))
    ratio = honest / sum(losses[best])
    return best, min(max(ratio**0.5 if study.objective == "rmse" else ratio, 1), 1.2)


def run(study, model, trials, months=YEAR, first=None):
    """One model's result, or with `first`'s, the hybrid's. A trial is (transform, settings)."""

    def fit(trial, stop, issued=None):
        transform, make = trial[0], partial(model, **trial[1])
        if first is None:
            return Single(make, transform, study.record, stop, study.training, months)
        issued = first.centre if issued is None else issued
        return Hybrid(make, transform, study, stop, first.trial[0], issued, first.remembered)

    best, optimism = tune(study, [partial(fit, trial) for trial in trials], months)
    tuned = partial(fit, trials[best])
    optimism *= first.optimism if first else 1
    memory = result = validate(study, tuned, months, study.validation, optimism)
    seldom = round(0.05 * study.training)
    if study.refit and study.refit < seldom:
        memory, again = deepcopy(result), partial(tuned, issued=first and first.remembered)
        for block in study.test_blocks(seldom):
            forecast_block(study, again, block, months, memory, memory, False)
    for block in study.test_blocks(study.refit):
        forecast_block(study, tuned, block, months, result, memory, True)
    result.trial, result.remembered = trials[best], memory.centre
    return result
