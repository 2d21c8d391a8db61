"""A Bayesian regression of a season's volume on indices of snow and rain, and on recent flow.

Thirty years cannot settle even five coefficients well. So each starts from what holds on other
snow-fed rivers, in standard units, and the record moves it as far as its evidence goes. Weaker and
wider versions of that prior compete with it, so that a rain-fed river is not forced into the mould.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hydroarena import SeasonForecaster, SeasonRecord
from hydroarena_plugins.water_supply.candidates import (
    FEWEST_YEARS,
    FLOW,
    OTHER,
    RAIN,
    SNOW,
    Candidates,
    aligned,
    correlations,
    moments,
    standard_scores,
    weighted_index,
    winter_months,
)
from hydroarena_plugins.water_supply.least_squares import equation, left_out_facts
from hydroarena_plugins.water_supply.snow_store import snow_and_warmth

_POWERS = (1.0, 0.5)  # the forecast is the mean of fits to the volume and to its root
_SHARPNESS = 6  # a station's weight in its index is its correlation to this power
_WET = 0.5  # the correlation from which a column of unknown kind counts as stored water
# Priors of the standardised coefficients, as a mean and a standard deviation.
_STORED_WATER = (0.7, 0.28)  # shared among the indices
_FLOW = (0.08, 0.12)
_WARMTH_BEFORE, _WARMTH_WITHIN = (-0.05, 0.1), (-0.15, 0.12)
_ONE_OTHER, _ALL_OTHERS, _ALL_STATIONS = 0.12, 0.2, 0.3
# Versions of the prior, each with its chance: factors on the means, and on the deviations.
_STRENGTHS, _STRENGTH_CHANCES = np.array([0.0, 0.5, 1.0]), np.array([0.1, 0.2, 0.7])
_WIDTHS = {1.0: 0.8, 2.5: 0.2}
_NOISES = np.geomspace(0.05, 1.3, 24) ** 2
_VAGUE = 100.0  # the prior variance of the intercept
_NODES = (np.arange(40) + 0.5) / 40


@dataclass(frozen=True, eq=False)
class _Term:
    """Columns of standard scores, and the prior of each one's coefficient."""

    names: list[str]
    scores: np.ndarray
    mean: float
    deviation: float


@dataclass(frozen=True, eq=False)
class _Posterior:
    """The regression's posterior forecast and coefficients, in standard units of the volume."""

    mean: float
    deviation: float
    coefficients: np.ndarray
    left_out: np.ndarray


class IndexRegression(SeasonForecaster):
    """Bayesian regression of a season's volume on indices of snow and rain, and on flow."""

    name = "index-regression"

    def forecast_season(self, record: SeasonRecord, levels: np.ndarray) -> tuple[float, np.ndarray]:
        from scipy.special import stdtrit

        found, self._volumes = _with_weather(record), np.maximum(record.volumes, 0)
        errors = stdtrit(max(len(self._volumes) - 2, 3), np.append(levels, _NODES))
        quantiles, self._fits = [], []
        for power in _POWERS:
            volumes = self._volumes**power
            centre, spread = volumes.mean(), volumes.std()
            standardised = (volumes - centre) / (spread or 1.0)
            terms = _terms(found, standardised, power, record.months_left < record.season_months)
            fit = _posterior(terms, standardised)
            scaled = centre + spread * (fit.mean + fit.deviation * errors)
            quantiles.append(np.maximum(scaled, 0) ** (1 / power))
            self._fits.append((power, terms, fit, centre, spread))
        self.n_parameters = 1 + sum(len(term.names) for term in terms)
        blend = np.mean(quantiles, axis=0)
        return float(blend[len(levels) :].mean()), blend[: len(levels)]

    def describe(self) -> dict[str, Any]:
        equations, left_out = {}, []
        for power, terms, fit, centre, spread in self._fits:
            names = [name for term in terms for name in term.names]
            slopes = dict(zip(names, spread * fit.coefficients, strict=False))
            left = "volume to come" if power == 1 else "√(volume to come)"
            equations[left] = equation(centre, slopes, left)
            left_out.append(np.maximum(centre + spread * fit.left_out, 0) ** (1 / power))
        return {
            "equation": "The mean of two fits, on standard scores and with a small further term "
            f"for each station: {'; '.join(equations.values())}",
            **left_out_facts(self._volumes, np.mean(left_out, axis=0)),
        }


def _with_weather(record: SeasonRecord) -> Candidates:
    """Return the predictors, with modelled snow and temperature if the weather is known."""
    found, weather = Candidates.of(record), snow_and_warmth(record, winter_months(record))
    if weather is None:
        return found
    names = np.array(["modelled snow", "temperature, last 2 months"])
    more = Candidates(weather, names, np.array([SNOW, "warmth"]), names)
    enough = np.isfinite(weather[:-1]).sum(axis=0) >= FEWEST_YEARS
    more = more.only(enough & np.isfinite(weather[-1]) & np.isfinite(moments(weather)[1]))
    return found.beside(more)


def _terms(found: Candidates, volumes: np.ndarray, power: float, within: bool) -> list[_Term]:
    """Build the regression's terms, each with its prior.

    `within` says whether the season has begun, so that a warm spell has spent its snow.
    """
    amounts = np.fmin.reduce(found.values) >= 0
    amounts &= found.kinds != "warmth"
    values = np.where(amounts, np.abs(found.values) ** power, found.values)
    scores, r = standard_scores(values), correlations(values, volumes)
    wet = (found.kinds == OTHER) & amounts & (r >= _WET)
    groups = {SNOW: found.kinds == SNOW, RAIN: found.kinds == RAIN, "other stations": wet}
    groups = {name: members for name, members in groups.items() if members.any()}

    terms = []
    for name, members in groups.items():
        weights = np.maximum(r[members], 0.05) ** _SHARPNESS
        index = weighted_index(aligned(scores[:, members], weights), weights)[:, None]
        prior = _STORED_WATER[0] / len(groups), _STORED_WATER[1] / len(groups) ** 0.5
        terms.append(_Term([f"index of {name}"], standard_scores(index), *prior))
    stations = sum(members * (members.sum() > 1) for members in groups.values()) > 0
    departures = _departures(scores[:, stations], terms) if np.any(stations) else None

    others = (found.kinds == OTHER) & ~wet
    priors = [
        (found.kinds == FLOW, *_FLOW),
        (found.kinds == "warmth", *(_WARMTH_WITHIN if within else _WARMTH_BEFORE)),
        (others, 0.0, min(_ONE_OTHER, _ALL_OTHERS / max(others.sum(), 1) ** 0.5)),
    ]
    terms += [_Term(found.names[at].tolist(), scores[:, at], *prior) for at, *prior in priors]
    if departures is not None:
        terms.append(_Term([], departures, 0.0, _ALL_STATIONS / departures.shape[1] ** 0.5))
    return terms


def _departures(scores: np.ndarray, indices: list[_Term]) -> np.ndarray:
    """Return each station's residual from the mean of the indices: what it adds to them."""
    common = np.nan_to_num(np.column_stack([index.scores for index in indices])).mean(axis=1)
    own = standard_scores(np.where(np.isfinite(scores), common[:, None], np.nan))
    return scores - own * correlations(scores, common[:-1])


def _posterior(terms: list[_Term], volumes: np.ndarray) -> _Posterior:
    """Average over the prior's versions and the size of the noise, each by its evidence.

    With coefficients ~ N(m, S), the volumes are normal with mean X m and covariance X S X' + noise.
    One eigendecomposition of X S X' serves every size of the noise. A missing score counts as 0.
    """
    design = np.nan_to_num(np.column_stack([term.scores for term in terms]))
    design -= design[:-1].mean(axis=0)
    sizes = [term.scores.shape[1] for term in terms]
    means = np.repeat([term.mean for term in terms], sizes)
    variances = np.repeat([term.deviation for term in terms], sizes) ** 2
    expected = _STRENGTHS[:, None] * (design @ means)

    versions = []  # the arrays of each have the axes (strength, noise, ...)
    for width, chance in _WIDTHS.items():
        covariance = (design * width**2 * variances) @ design.T + _VAGUE
        values, vectors = np.linalg.eigh(covariance[:-1, :-1])
        precisions = 1 / (np.maximum(values, 0) + _NOISES[:, None])
        surprises = ((volumes - expected[:, :-1]) @ vectors)[:, None]
        evidence = 0.5 * (np.log(precisions) - surprises**2 * precisions).sum(axis=-1)
        duals = (surprises * precisions) @ vectors.T
        variance = covariance[-1, -1] - precisions @ (covariance[-1, :-1] @ vectors) ** 2 + _NOISES
        versions.append(
            (
                evidence + np.log(chance * _STRENGTH_CHANCES)[:, None],
                expected[:, -1:] + duals @ covariance[-1, :-1],
                np.broadcast_to(variance, evidence.shape),
                _STRENGTHS[:, None, None] * means + width**2 * variances * (duals @ design[:-1]),
                volumes - duals / (precisions @ (vectors**2).T),
            )
        )
    evidence, forecasts, variance, coefficients, left_out = map(
        np.array, zip(*versions, strict=True)
    )
    weights = np.exp(evidence - evidence.max())
    weights /= weights.sum()
    mean = float((weights * forecasts).sum())
    return _Posterior(
        mean,
        float(np.sqrt((weights * (variance + (forecasts - mean) ** 2)).sum())),
        np.tensordot(weights, coefficients, 3),
        np.tensordot(weights, left_out, 3),
    )
