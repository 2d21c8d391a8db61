"""What is learnt from a model's earlier errors: the mean after a logarithm, and quantiles."""

import numpy as np
from scipy.stats import gmean, norm

_LOW = [0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4]
LEVELS = np.array([*_LOW, 0.5, *(1 - level for level in reversed(_LOW))])


def typical_size(errors, months, month, without=None):
    apart = np.abs(months - month)
    weights = (apart == 0) + 0.25 * ((apart == 1) | (apart == 11))
    if without is not None:
        weights[without] = 0
    return (weights @ np.abs(errors) + np.abs(errors).mean()) / (weights.sum() + 1)


def smearing(errors, months):
    """For each month, the 24 errors to add to a forecast before it is transformed back."""
    if len(errors) < 12:
        return np.zeros((13, 24))
    limit = 2.5 * np.quantile(np.abs(errors - np.median(errors)), 0.9)
    errors = np.clip(errors, np.median(errors) - limit, np.median(errors) + limit)
    errors = errors - errors.mean()
    sizes = np.array([typical_size(errors, months, month) for month in range(13)])
    shape = np.quantile(errors / sizes[months], (np.arange(24) + 0.5) / 24)
    return np.clip(np.outer(sizes, shape - shape.mean()), -limit, limit)


def quantile_of(ordered, level):
    if level > 0.5:
        return -quantile_of(-ordered[::-1], 1 - level)
    rank = level * (len(ordered) + 1)
    if rank >= 1:
        return np.interp(rank, np.arange(1, len(ordered) + 1), ordered)
    outer = min(max(round(len(ordered) / 10), 5), len(ordered) - 1)
    excess = (ordered[outer] - ordered[:outer]).mean()
    pareto = ordered[outer] - outer * excess * (((outer + 1) / rank) ** (1 / outer) - 1)
    return min(ordered[0] + excess * np.log(rank), pareto)


def error_distribution(study, made, fitted_on, step, months, optimism, floor):
    """A function from a forecast and its month to quantiles. `made` has one for each origin."""
    origins = study.origins(study.first_fold, fitted_on, step, months)
    if len(origins) < 3:
        origins = study.origins(study.warm_up, fitted_on, step, months)
    dates = origins + step
    observed, made, months = study.values[dates], made[origins], study.months[dates]
    sizes = sorted(np.abs(observed - made))
    wild = np.inf
    if len(sizes) >= 32 and sizes[-16] > 0:
        wild = max(3 * sizes[-4], sizes[-4] ** 3 / sizes[-16] ** 2)
    tamed = [min(max(error, -wild), wild) for error in observed - made]
    limit = 0.15 * np.std(tamed)
    bias = min(max(np.mean(tamed), -limit), limit)
    if floor == -np.inf:
        made = made + bias
        errors = observed - made
    else:
        made = floor + (made - floor) * (1 + bias / np.mean(made - floor))
        heights = study.values[:fitted_on] - floor
        median = np.median(heights[heights > 0])
        offsets = 0.6 * np.array(
            [
                gmean([median, *heights[(heights > 0) & (study.months[:fitted_on] == month)]])
                for month in range(13)
            ]
        )

        def forward(values, month):
            return np.log(1 + np.maximum(values - floor, 0) / offsets[month])

        errors = forward(observed, months) - forward(made, months)
    errors[(study.first_fold <= dates) & (dates < study.held_out)] *= optimism
    sizes = [typical_size(errors, months, month, without=i) for i, month in enumerate(months)]
    standard = errors / sizes
    limited = np.minimum(np.abs(standard), 4)
    of_late = limited @ dates**3 / np.sum(dates**3) / limited.mean()
    if floor > -np.inf:
        past = np.maximum(forward(made, 0), forward(made, 0).mean())
        limited = np.clip(standard, np.median(standard) - 1.5, np.median(standard) + 1.5)
        slope = np.polyfit(past, limited, 1)[0] * len(past) / (len(past) + 30)
        standard = standard - slope * (past - past.mean())
    shape = np.array([quantile_of(np.sort(standard), level) for level in LEVELS])

    def quantiles(mean, month):
        size = of_late * typical_size(errors, months, month)
        if floor == -np.inf:
            return mean + size * shape
        logs = np.minimum(size * shape, max(1.25 * np.abs(errors).max(), size * shape[-5]))
        height = min(max(forward(mean, 0), past.min()), past.max())
        logs += size * slope * (height - past.mean())
        members = np.interp(norm.ppf((np.arange(100) + 0.5) / 100), norm.ppf(LEVELS), logs)
        offset = offsets[months].mean()
        wanted = (observed.mean() - floor + offset) / (made.mean() - floor + offset)
        shift = np.log(wanted / np.exp(members).mean())
        most = 2 * size / len(errors) ** 0.5
        logs += forward(mean, month) + min(max(shift, -most), most)
        found, misses = floor + offsets[month] * (np.exp(logs) - 1), np.sort(observed - made)
        reach = np.array([max(quantile_of(misses, level), *np.abs(misses)) for level in LEVELS])
        reach *= 1.25 * max((mean - floor) / (made.max() - floor), 1)
        return np.minimum(found, np.maximum(mean + reach, found[-5]))

    return quantiles
