"""The chance of a value on a bound, and the quantiles that have it."""

import numpy as np
from scipy import optimize, special

from evaluation.plain.errors import LEVELS


def by_size(reached, made, forecast):
    """A chance that rises with the forecast, by pooling neighbours that break that order."""
    pools = []
    for size in np.unique(made):
        pools.append(([size], list(reached[made == size])))
        while len(pools) > 1 and np.mean(pools[-2][1]) >= np.mean(pools[-1][1]):
            (sizes, cases), (more_sizes, more_cases) = pools[-2:]
            pools[-2:] = [(sizes + more_sizes, cases + more_cases)]
    chances = [(sum(cases) + 0.5) / (len(cases) + 1) for sizes, cases in pools for _ in sizes]
    return np.interp(forecast, np.unique(made), chances)


def chance_function(study, on_bound, dates, made):
    """From a month and a forecast to a chance. `made` are the past forecasts of the `dates`."""
    seen = np.flatnonzero(~np.isnan(study.values[: len(on_bound)]))
    overall, reached = on_bound[seen].mean(), on_bound[dates]

    def by_season(month, without=None):
        alike = [t for t in seen if study.months[t] == month and t != without]
        return (on_bound[alike].sum() + overall) / (len(alike) + 1)

    if reached.sum() < 3:
        return lambda month, forecast: by_season(month)

    def terms(share, forecast):
        odds = special.logit([share, by_size(reached, made, forecast)]) - special.logit(overall)
        return np.array([1, *odds])

    shares = [by_season(study.months[date], without=date) for date in dates]
    rows, prior = np.array(list(map(terms, shares, made))), np.array([0, 0.5, 0.5])

    def slope(weights):
        fitted = special.expit(special.logit(overall) + rows @ weights)
        return rows.T @ (reached - fitted) - 4 * (weights - prior)

    weights = optimize.fsolve(slope, prior)
    return lambda month, forecast: special.expit(
        special.logit(overall) + terms(by_season(month), forecast) @ weights
    )


def with_chance(heights, chance, least):
    """`heights` are quantiles less the floor. `least` is the least height ever seen above it."""
    last = min([0, *LEVELS], key=lambda level: abs(level - chance))
    first, top = next(((u, h) for u, h in zip(LEVELS, heights, strict=True) if h > 0), (1, least))
    return np.array(
        [
            0 if u <= last else h if h > 0 else top * (u - last) / (first - last)
            for u, h in zip(LEVELS, heights, strict=True)
        ]
    )


def correction(study, made, fitted_on, step, months, floor):
    """A function that gives quantiles the right chance on each bound."""
    origins = study.origins(1, fitted_on, step, months)
    origins, sides = origins[~np.isnan(made[origins])], []
    for sign, bound in ((1, floor), (-1, study.bounds[1])):
        heights = sign * (study.values[:fitted_on] - bound)
        if (heights <= 0).sum() >= 3:
            chance = chance_function(study, heights <= 0, origins + step, -sign * made[origins])
            sides.append((sign, bound, chance, heights[heights > 0].min()))

    def corrected(quantiles, mean, month):
        if (
            np.nanmin(study.values[:fitted_on]) > floor > -np.inf
            and min(mean, quantiles[-1]) > floor
        ):
            quantiles = floor + with_chance(quantiles - floor, 0, None)
        for sign, bound, chance, least in sides:
            heights = (sign * (quantiles - bound))[::sign]
            moved = with_chance(heights, chance(month, -sign * mean), least)
            quantiles = bound + sign * moved[::sign]
        return quantiles

    return corrected
