"""Traces from quantiles and past errors, and the quantiles of their sums."""

import numpy as np
from scipy import interpolate, stats

from evaluation.plain.errors import LEVELS

SCORES = stats.norm.ppf(LEVELS)


def error_paths(study, made, fitted_on, origin):
    """The paths of past errors that order a forecast's traces, as ranks within their months."""
    steps, floor = np.arange(1, study.horizon + 1), study.floor(fitted_on - 1)
    heights = study.values[:fitted_on] - floor
    offset = 0.6 * np.median(heights[heights > 0])

    def steady(values):
        return values if np.isinf(floor) else np.log(offset + values)

    errors = {
        t: steady(study.values[t + steps]) - steady(made[t])
        for t in range(fitted_on - study.horizon)
    }
    errors = {t: path for t, path in errors.items() if not np.isnan(path).any()}

    def ranks(t):
        alike = np.array([e for u, e in errors.items() if study.months[u] == study.months[t]])
        return ((alike < errors[t]).sum(0) + 0.5 * (alike == errors[t]).sum(0)) / len(alike)

    for reach in range(1, 7):
        near = {(study.months[origin] + shift) % 12 for shift in range(-reach, reach + 1)}
        chosen = [t for t in errors if study.months[t] % 12 in near]
        if len(chosen) >= 30:
            break
    return [ranks(t) for t in chosen]


def traces(quantiles, paths, count=100):
    """A row for each member. The k-th lowest path at a step gets the k-th lowest value."""
    paths = [paths[member * len(paths) // count] for member in range(count)]
    found = np.empty((count, len(quantiles)))
    for step, row in enumerate(quantiles):
        for k, member in enumerate(sorted(range(count), key=lambda m: paths[m][step])):
            found[member, step] = np.interp(stats.norm.ppf((k + 0.5) / count), SCORES, row)
    return found


def quantiles_of(sums):
    """Linear in the normal score. Each tail runs on through the first and the fifth value."""
    scores, sums = stats.norm.ppf((np.arange(len(sums)) + 0.5) / len(sums)), np.sort(sums)
    found = np.interp(SCORES, scores, sums)
    for end, pair in ((0, [0, 4]), (-1, [-5, -1])):
        found[end] = interpolate.make_interp_spline(scores[pair], sums[pair], k=1)(SCORES[end])
    return found
