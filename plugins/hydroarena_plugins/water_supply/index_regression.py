"""A Bayesian regression of a season's volume on indices of snow and rain, and on recent flow.

Thirty years cannot settle even five coefficients well. So each starts from what holds on other
snow-fed rivers, in standard units, and the record moves it as far as its evidence goes. Weaker and
wider versions of that prior compete with it, so that a rain-fed river is not forced into the mould.
"""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from hydroarena import SeasonForecaster, SeasonRecord
from hydroarena_plugins.water_supply.bayesian import Posterior, Term, posterior
from hydroarena_plugins.water_supply.candidates import (
    FLOW,
    OTHER,
    RAIN,
    SNOW,
    Candidates,
    aligned,
    correlations,
    index_error,
    robust_index,
    standard_scores,
    station_weights,
    winter_months,
)
from hydroarena_plugins.water_supply.later_water import LaterWater, later_water
from hydroarena_plugins.water_supply.least_squares import equation, left_out_facts
from hydroarena_plugins.water_supply.snow_store import snow_and_warmth

# The forecast is the mean of fits to the volume and to its root. Each has its errors' skewness.
_POWERS = {1.0: 0.6, 0.5: 0.0}
_WET = 0.5  # the correlation from which a column of unknown kind counts as stored water
# Priors of the standardised coefficients, as a mean and a standard deviation.
_STORED_WATER = (0.68, 0.2)  # shared among the indices
# Where later precipitation is known: the coefficient of the whole winter's water, and the deviation
# of each of its two parts, which are what has fallen and what is still to fall.
_WHOLE_WATER, _PART_DEVIATION = 0.9, 0.15
_FLOW = (0.07, 0.09)
_WEEK_BEFORE, _WEEK_NEAR = (0.0, 0.06), (0.08, 0.12)  # near: once the season starts
_WARMTH_BEFORE, _WARMTH_WITHIN = (-0.04, 0.06), (-0.17, 0.1)
_ONE_OTHER, _ALL_OTHERS, _ALL_STATIONS = 0.12, 0.2, 0.3
# A wet winter tends to stay wet. An index's prior effect on the water that is still to fall is this
# share of its effect on the volume, so it fades where the index says little.
_PERSISTENCE = 0.15
# Factors on a prior deviation, for a term's effect on that water: a climate index, and any other.
_FORESIGHT, _NO_FORESIGHT = 1.5, 0.2
_IGNORED = 10.0  # a standard error so large that the year does not count
_NODES = (np.arange(40) + 0.5) / 40
_WARMTH, _WEEK = "warmth", "week"  # further kinds of predictor
_HEAT = re.compile(r"temp|(?<![a-z])(tmean|tavg|tmin|tmax|pet|et0|eto|evap)", re.IGNORECASE)


class IndexRegression(SeasonForecaster):
    """Bayesian regression of a season's volume on indices of snow and rain, and on flow."""

    name = "index-regression"
    prior_weight = 5.0

    def forecast_season(self, record: SeasonRecord, levels: np.ndarray) -> tuple[float, np.ndarray]:
        from scipy.special import stdtrit

        found, later = _predictors(record), later_water(record)
        self._volumes = np.maximum(record.volumes, 0)
        errors = stdtrit(max(len(self._volumes) - 2, 3), np.append(levels, _NODES))
        quantiles, self._fits = [], []
        for power, skewness in _POWERS.items():
            volumes = self._volumes**power
            centre, spread = volumes.mean(), volumes.std()
            standardised = (volumes - centre) / (spread or 1.0)
            lead = record.months_left - record.season_months
            indices, others = _terms(found, standardised, power, lead)
            fit, terms = _fitted(indices, others, standardised, later), indices + others
            scaled = centre + spread * (fit.mean + fit.deviation * _skewed(errors, skewness))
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


def _fitted(
    indices: list[Term], others: list[Term], volumes: np.ndarray, later: LaterWater | None
) -> Posterior:
    """Regress the volume on the terms and on the water that fell after the issue date.

    This year's later water is unknown, so a second regression on the same terms forecasts it.
    Put into the first, that leaves one equation in the terms alone, with the errors of both.
    """
    terms = indices + others
    if later is None:
        return posterior(terms, volumes)
    known, unknown = np.nan_to_num(later.scores[:-1]), np.append(np.isnan(later.scores[:-1]), False)
    fallen, share = _shares(indices, later)
    column = Term([], later.scores[:, None], 0.0, _PART_DEVIATION, doubt=share * unknown)
    count = len(indices)
    stored = [
        replace(index, mean=fallen / count, deviation=_PART_DEVIATION / count**0.5)
        for index in indices
    ]
    # Later water matters on any river, so its prior mean is not left to the prior's versions.
    given = posterior([*stored, *others, column], volumes - share * known)
    slope = share + given.coefficients[-1]
    effects = [*_PERSISTENCE * np.maximum(given.coefficients[:count], 0), *[0.0] * len(others)]
    water = posterior(list(map(_for_later_water, terms, effects)), known, _IGNORED * unknown)
    return Posterior(
        given.mean + slope * water.mean,
        float(np.hypot(given.deviation, slope * water.deviation)),
        given.coefficients[:-1] + slope * water.coefficients,
        given.left_out + share * known + slope * (water.left_out - known),
    )


def _shares(indices: list[Term], later: LaterWater) -> tuple[float, float]:
    """Return the prior coefficients of the water that has fallen, and of that still to fall.

    A millimetre is expected to count the same before the issue date and after it. So the two
    coefficients stand in the ratio of the two amounts' standard deviations at this site.
    """
    scores = np.nan_to_num([index.scores[:-1, 0] for index in indices])
    r = correlations(later.scores[:, None], scores.mean(axis=0))[0] if indices else 0.0
    whole = np.sqrt(max(1 + 2 * r * later.spread + later.spread**2, 1.0))
    return _WHOLE_WATER / whole, _WHOLE_WATER * later.spread / whole


def _for_later_water(term: Term, effect: float) -> Term:
    """Give a term the prior of its effect on the water that is still to fall."""
    factor = _FORESIGHT if term.foretells else _NO_FORESIGHT
    return Term(term.names, term.scores, effect, factor * term.deviation)


def _skewed(errors: np.ndarray, skewness: float) -> np.ndarray:
    """Bend symmetric errors into a shifted lognormal's, with about this skewness and mean 0."""
    if not skewness:
        return errors
    bend = skewness / 3
    # Past three deviations the bend stops, as the exponential of Student's t has no mean.
    inner = np.clip(errors, -3, 3)
    factor = np.exp(bend * inner - bend**2 / 2)
    return (factor - 1) / bend + factor * (errors - inner)


def _predictors(record: SeasonRecord) -> Candidates:
    """Return the usual predictors, and those that the record's days and weather add."""
    found, weather = Candidates.of(record), snow_and_warmth(record, winter_months(record))
    if (days := record.history.days) is not None:
        dates = record.issue_dates.astype("datetime64[D]")[:, None] - np.arange(1, 8)
        flow = days.iloc[:, 0].reindex(dates.ravel().astype(days.index.dtype)).to_numpy()
        weeks = flow.reshape(dates.shape).mean(axis=1, keepdims=True)
        names = np.array(["flow, last week"])
        found = found.beside(Candidates(weeks, names, np.array([_WEEK]), names).usable())
    if weather is not None:
        names = np.array(["modelled snow", "temperature, last 2 months"])
        more = Candidates(weather, names, np.array([SNOW, _WARMTH]), names).usable()
        if _WARMTH in more.kinds:  # it stands for the columns of temperature and evaporation
            heat = np.array([bool(_HEAT.search(name)) for name in found.columns], bool)
            found = found.only(~heat | (found.kinds != OTHER))
        found = found.beside(more)
    return found


def _terms(
    found: Candidates, volumes: np.ndarray, power: float, lead: int
) -> tuple[list[Term], list[Term]]:
    """Build the regression's terms, each with its prior: the indices of stored water, and the rest.

    `lead` counts the months until the season starts. Once it has begun, a warm spell has spent
    its snow.
    """
    amounts = np.fmin.reduce(found.values) >= 0
    amounts &= found.kinds != _WARMTH
    values = np.where(amounts, np.abs(found.values) ** power, found.values)
    scores, r = standard_scores(values), correlations(values, volumes)
    wet = (found.kinds == OTHER) & amounts & (r >= _WET)
    groups = {SNOW: found.kinds == SNOW, RAIN: found.kinds == RAIN, "other stations": wet}
    groups = {name: members for name, members in groups.items() if members.any()}

    indices = []
    for name, members in groups.items():
        weights = station_weights(r[members])
        index, excess = robust_index(aligned(scores[:, members], weights), weights)
        scores[:, members] -= excess
        prior = _STORED_WATER[0] / len(groups), _STORED_WATER[1] / len(groups) ** 0.5
        doubt = prior[0] * index_error(scores[:, members], weights)
        indices.append(Term([f"index of {name}"], standard_scores(index), *prior, doubt=doubt))
    stations = sum(members * (members.sum() > 1) for members in groups.values()) > 0
    departures = _departures(scores[:, stations], indices) if np.any(stations) else None

    others = (found.kinds == OTHER) & ~wet
    priors = [
        (found.kinds == FLOW, *_FLOW),
        (found.kinds == _WEEK, *(_WEEK_BEFORE if lead > 0 else _WEEK_NEAR)),
        (found.kinds == _WARMTH, *(_WARMTH_WITHIN if lead < 0 else _WARMTH_BEFORE)),
    ]
    terms = [Term(found.names[at].tolist(), scores[:, at], m, sd) for at, m, sd in priors]
    size = min(_ONE_OTHER, _ALL_OTHERS / max(others.sum(), 1) ** 0.5)
    terms.append(Term(found.names[others].tolist(), scores[:, others], 0.0, size, foretells=True))
    if departures is not None:
        terms.append(Term([], departures, 0.0, _ALL_STATIONS / departures.shape[1] ** 0.5))
    return indices, terms


def _departures(scores: np.ndarray, indices: list[Term]) -> np.ndarray:
    """Return each station's residual from the mean of the indices: what it adds to them."""
    common = np.nan_to_num(np.column_stack([index.scores for index in indices])).mean(axis=1)
    own = standard_scores(np.where(np.isfinite(scores), common[:, None], np.nan))
    return scores - own * correlations(scores, common[:-1])
