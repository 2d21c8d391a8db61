"""The objective, the ensemble and the choice."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import interpolate, stats

from evaluation.plain.bounds import correction
from evaluation.plain.errors import LEVELS, typical_size
from evaluation.plain.record import YEAR

_SCORES = np.linspace(-3.5, 3.5, 141)
_CHANCES, _DENSITY = stats.norm.cdf(_SCORES), stats.norm.pdf(_SCORES)
_INTERPOLATION = interpolate.make_interp_spline(stats.norm.ppf(LEVELS), np.eye(23), k=1)(_SCORES)


@dataclass
class Result:
    """The arrays have a row for each origin, and a column for each step."""

    mean: np.ndarray
    centre: np.ndarray | None = None
    quantiles: np.ndarray | None = None
    optimism: float = 1.0
    trial: tuple | None = None
    remembered: np.ndarray | None = None
    weights: dict | None = None
    prior: float = 1.0


def loss(objective, study, result, origins, step):
    """The distance from a perfect score, times the number of dates."""
    if not len(origins):
        return 0.0
    observed, made = study.values[origins + step], result.mean[origins, step - 1]
    if objective == "rmse":
        return np.sum((made - observed) ** 2)
    if objective == "mae":
        return np.sum(np.abs(made - observed))
    if objective == "kge":
        r, bias = np.corrcoef(made, observed)[0, 1], made.mean() / observed.mean()
        return len(origins) * np.linalg.norm([r - 1, made.std() / observed.std() - 1, bias - 1])
    assert objective == "crps"
    misses = observed[:, None] - result.quantiles[origins, step - 1] @ _INTERPOLATION.T
    pinball = np.maximum(_CHANCES * misses, (_CHANCES - 1) * misses)
    return 2 * np.sum(pinball @ _DENSITY) / _DENSITY.sum()


def honest_loss(objective, study, result, origins, step):
    """With the share of the loss that falls on the tuning folds raised by the optimism."""
    tuned = (origins >= study.first_fold - 1) & (origins + step < study.held_out)
    inside, outside = (loss(objective, study, result, origins[at], step) for at in (tuned, ~tuned))
    factor = result.optimism**2 if objective == "rmse" else result.optimism
    raised = (factor * inside + outside) / (inside + outside)
    return raised * loss(objective, study, result, origins, step)


def without_small(weights):
    weights = np.where(weights < 0.02 * weights.sum(), 0, weights)
    return weights / weights.sum()


def stacked(study, results, origins, step):
    """The best of the solutions that each set of members gives on its own."""
    dates = origins + step
    tuned = (origins >= study.first_fold - 1) & (dates < study.held_out)
    errors = [
        (r.mean[origins, step - 1] - study.values[dates]) * np.where(tuned, r.optimism, 1)
        for r in results
    ]
    if (floor := study.floor(origins[-1])) > -np.inf:
        leaders = sorted(range(len(results)), key=lambda i: errors[i] @ errors[i])[:5]
        level = np.mean([results[i].mean[origins, step - 1] for i in leaders], axis=0) - floor
        heights = study.values[dates] - floor
        assert len(dates) <= 500, "with more, the scaling would fade"
        errors = errors / (level.clip(0) + 0.3 * np.median(heights[heights > 0]))
    best, months = min(errors, key=lambda e: e @ e), study.months[dates]
    errors = np.array(errors) / [typical_size(best, months, month) ** 0.75 for month in months]
    errors *= dates**1.5
    errors /= min(np.linalg.norm(errors, axis=1))

    def cost(i, j):
        a, b = errors[i], errors[j]
        size = np.linalg.norm(a) * np.linalg.norm(b) / np.sqrt(results[i].prior * results[j].prior)
        return a @ b + 3.2 / np.sqrt(len(dates)) * size * np.exp(-np.sum((a - b) ** 2) / 0.03)

    members = range(len(results))
    costs, candidates = np.array([[cost(i, j) for i in members] for j in members]), []
    for used in list(product([False, True], repeat=len(results)))[1:]:
        weights, used = np.zeros(len(results)), np.array(used)
        weights[used] = np.linalg.lstsq(costs[used][:, used], np.ones(used.sum()), rcond=1e-9)[0]
        if weights.min() >= 0:
            candidates.append(weights / weights.sum())
    return without_small(min(candidates, key=lambda w: (round(w @ costs @ w, 9), w @ w)))


def weights_before(study, results, stop, step):
    start, objective = study.first_fold, study.objective
    if stop == study.first_fold:
        start, objective = study.warm_up, "rmse" if objective == "crps" else objective
    origins = study.origins(start, stop, step)
    if objective == "rmse":
        return stacked(study, results, origins, step)
    scores = np.array([honest_loss(objective, study, r, origins, step) for r in results])
    assert len(scores) <= 10, "with more, only the best ten would be kept"
    weights = without_small(scores**-16)
    if objective == "crps":
        return without_small(weights + stacked(study, results, origins, step))
    return weights


def ensemble(study, results):
    members, steps = list(results.values()), range(study.horizon)
    for name, member in results.items():
        member.prior = 0.2 if "sma" in name.split("+") else 1
    blend = Result(members[0].mean * np.nan, quantiles=members[0].quantiles * np.nan)
    for start, stop in [*study.validation, (study.training, study.end)]:
        weights = np.array([weights_before(study, members, start, h + 1) for h in steps])
        for h in steps:
            at, shares = (
                (slice(start - 1, stop - 1), h),
                list(zip(weights[h], members, strict=True)),
            )
            blend.mean[at] = sum(weight * member.mean[at] for weight, member in shares)
            blend.quantiles[at] = sum(weight * member.quantiles[at] for weight, member in shares)
            past = study.origins(study.first_fold if start > study.first_fold else 1, start, h + 1)
            came = study.values[past + h + 1]
            errors = np.array([w * (m.mean[past, h] - came) for w, m in shares])
            narrowing = max(np.nansum(abs(errors.sum(axis=0))) / np.nansum(abs(errors)), 0.75)
            median = blend.quantiles[at][:, [11]]
            blend.quantiles[at] = median + narrowing * (blend.quantiles[at] - median)
            earlier = sum(weight * member.mean[:, h] for weight, member in shares)
            on_bounds = correction(study, earlier, start, h + 1, YEAR, study.floor(start - 1))
            for t in range(start - 1, stop - 1):
                if not np.isnan(row := blend.quantiles[t, h]).any():
                    row = np.clip(row.round(9), study.floor(t), study.bounds[1])
                    month = study.months[t + h + 1]
                    blend.quantiles[t, h] = on_bounds(row, blend.mean[t, h], month)
    blend.weights = {name: w for name, w in zip(results, weights.T, strict=True) if w.any()}
    blend.optimism = weights.mean(axis=0) @ [member.optimism for member in members]
    return blend


def choose(study, results, months=YEAR):
    steps = range(1, study.horizon + 1)
    scored = {h: study.origins(study.first_fold, study.training, h, months) for h in steps}

    def score(name, without=()):
        kept = {h: np.setdiff1d(origins, without).astype(int) for h, origins in scored.items()}
        total = sum(honest_loss(study.objective, study, results[name], kept[h], h) for h in steps)
        return total / sum(map(len, kept.values()))

    best = min(results, key=score)
    if best == "ensemble" or "ensemble" not in results:
        return best
    origins = np.unique(np.concatenate(list(scored.values())))
    n = min(1 + int(0.4 * len(origins) ** (2 / 3)), len(origins) // study.horizon, 20)
    if n < 3:
        return "ensemble"
    leads = np.array([score("ensemble", r) - score(best, r) for r in np.array_split(origins, n)])
    error = np.sqrt((n - 1) / n * np.sum((leads - leads.mean()) ** 2))
    p = 2 * stats.t.sf((score("ensemble") - score(best)) / error, n - 1)
    return best if p < 0.05 / (len(results) - 1) else "ensemble"
