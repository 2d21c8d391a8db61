"""The two regressions of the U.S. Natural Resources Conservation Service."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field

from hydroarena import SeasonForecaster, SeasonRecord
from hydroarena_plugins.water_supply.candidates import (
    Candidates,
    aligned,
    correlations,
    moments,
    standard_scores,
    weighted_index,
)
from hydroarena_plugins.water_supply.least_squares import Regression, equation

_WEAKEST = 0.3  # the correlation below which a predictor is left out
_MOST_PREDICTORS = 15
_MOST_COMPONENTS = 3
_SIGNIFICANT_T = 2.0


@dataclass(eq=False)
class PrincipalComponents(SeasonForecaster):
    """Principal-components regression of a season's volume on snow, rain and flow."""

    name = "pcr"

    predictors: list[str] | None = None
    """The columns to use. By default each fit takes those that correlate best with the volume."""
    components: Annotated[int, Field(ge=1)] | None = None
    """The number of components. By default they are added in order while each is significant."""

    def forecast_season(self, record: SeasonRecord, levels: np.ndarray) -> tuple[float, np.ndarray]:
        found, volumes = self._chosen(record), record.volumes
        mean, deviation = moments(found.values)
        scores = _filled((found.values - mean) / deviation, correlations(found.values, volumes))
        axes = np.linalg.svd(scores[:-1], full_matrices=False)[2].T
        most = min(axes.shape[1], len(volumes) - 3, self.components or _MOST_COMPONENTS)
        count = max(most if self.components else min(most, 1), 0)
        fit = Regression.of(scores @ axes[:, :count], volumes)
        while count < most:
            larger = Regression.of(scores @ axes[:, : count + 1], volumes)
            if abs(larger.last_t) < _SIGNIFICANT_T:
                break
            fit, count = larger, count + 1

        slopes = axes[:, :count] @ fit.coefficients[1:] / deviation
        self._terms = dict(zip(found.names.tolist(), slopes.tolist(), strict=True))
        self._intercept, self._fit = fit.coefficients[0] - slopes @ mean, fit
        self.n_parameters = count + 1
        return fit.forecast, fit.quantiles(levels)

    def describe(self) -> dict[str, Any]:
        return {
            "equation": equation(self._intercept, self._terms),
            "components": len(self._fit.coefficients) - 1,
            **self._fit.facts(),
        }

    def _chosen(self, record: SeasonRecord) -> Candidates:
        found = Candidates.of(record)
        if self.predictors is not None:
            for name in self.predictors:
                if name not in record.names:
                    raise ValueError(f'pcr is to use "{name}", which is no input or predictor')
            given = (name in self.predictors for name in found.columns)
            return found.only(np.fromiter(given, bool))
        # A correlation over few years is high by chance more often, so it counts for less.
        years = np.isfinite(found.values[:-1]).sum(axis=0)
        strength = np.abs(correlations(found.values, record.volumes))
        best = np.argsort(-(np.arctanh(np.minimum(strength, 0.999)) - 1 / np.sqrt(years - 3)))
        return found.only(np.sort(best[strength[best] >= _WEAKEST][:_MOST_PREDICTORS]))


class ZScore(SeasonForecaster):
    """Z-score regression of a season's volume on one index of all stations."""

    name = "z-score"

    def forecast_season(self, record: SeasonRecord, levels: np.ndarray) -> tuple[float, np.ndarray]:
        """Forecast from an index of standard scores, weighted by R² within and across kinds of
        data.
        """
        found, volumes = Candidates.of(record), record.volumes
        found = found.only(np.abs(correlations(found.values, volumes)) >= _WEAKEST)
        weights = _by_r_squared(found.values, volumes)
        kinds = found.kinds == np.unique(found.kinds)[:, None]
        scores = standard_scores(found.values)
        indices = np.array([weighted_index(scores, weights * kind) for kind in kinds])
        indices = indices.T.reshape(len(scores), len(kinds))
        index = weighted_index(standard_scores(indices), _by_r_squared(indices, volumes))
        if len(kinds):
            known = np.isfinite(index)
            self._fit = Regression.of(index[known, None], volumes[known[:-1]])
        else:
            self._fit = Regression.of(indices, volumes)
        self._stations, self.n_parameters = (found, weights), len(self._fit.coefficients)
        return self._fit.forecast, self._fit.quantiles(levels)

    def describe(self) -> dict[str, Any]:
        (found, weights), (intercept, *slope) = self._stations, self._fit.coefficients
        mean, deviation = moments(found.values)
        columns = {"predictor": found.names, "kind": found.kinds, "weight": weights}
        table = pd.DataFrame(columns | {"mean": mean, "standard deviation": deviation})
        return {
            "equation": equation(intercept, dict(zip(["index"], slope, strict=False))),
            **self._fit.facts(),
            "the index": table.sort_values("weight", ascending=False, key=abs, ignore_index=True),
        }


def _by_r_squared(values: np.ndarray, volumes: np.ndarray) -> np.ndarray:
    """Return each column's R² with the volume, signed like its correlation."""
    r = correlations(values, volumes)
    return r * np.abs(r)


def _filled(scores: np.ndarray, r: np.ndarray) -> np.ndarray:
    """Fill each station's missing years by its regression on the index of all stations."""
    known = np.isfinite(scores)
    if known.all():
        return scores
    weights = r * np.abs(r)
    index = np.nan_to_num(weighted_index(aligned(scores, weights), weights))[:, None]
    mean, deviation = moments(np.where(known, index, np.nan))
    slopes = correlations(scores, index[:-1, 0]) / deviation
    return np.where(known, scores, slopes * (index - mean))
