"""Run all the statistical tests on a series, or the few that apply to a model's residuals."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from hydroarena.calendars import STEP_NAMES
from hydroarena.diagnostics import dependence, shape, stationarity, trend
from hydroarena.diagnostics.finding import LEVEL, CannotRun, Finding, attempt
from hydroarena.diagnostics.hegy import hegy
from hydroarena.errors import InputError
from hydroarena.sdk.settings import plain

# By season length.
_SHOWN_LAGS = {1: 20, 12: 36, 52: 60, 365: 60}
_TESTED_LAGS = {1: 10, 12: 24, 52: 26, 365: 30}
_ARCH_LAGS = 12
_RESIDUAL_LAGS = 24


@dataclass(frozen=True, eq=False)
class Diagnosis:
    summary: Mapping[str, float | None]
    """The statistics n, missing, zeros, min, q1, median, q3, max, mean, std, cv, skewness,
    kurtosis.
    """
    seasonal_indices: np.ndarray
    """The seasonal index of each calendar month. Empty if they do not apply; a note says why."""
    acf: np.ndarray
    """The autocorrelations from lag 1. This and `pacf` are empty for a constant series."""
    pacf: np.ndarray
    band: float
    """The half-width of the 95% band for the autocorrelations of independent values."""
    findings: tuple[Finding, ...]
    notes: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """Return the diagnosis as a dict for strict JSON, with None for undefined values."""
        return plain(asdict(self))


@dataclass(frozen=True, eq=False)
class ResidualChecks:
    """The autocorrelations of a model's residuals, with their Ljung-Box and BDS tests."""

    acf: np.ndarray
    pacf: np.ndarray
    band: float
    findings: tuple[Finding, ...]


def diagnose(
    series: pd.Series,
    season_length: int,
    hegy_lags: int | None = None,
    hegy_trend: bool = True,
    fitted: int = 0,
) -> Diagnosis:
    """Describe and test a series on a regular calendar, with NaN for its gaps.

    If it holds residuals, `fitted` is the number of their model's ARMA coefficients.
    """
    if hegy_lags is not None and hegy_lags < 0:
        raise InputError(f"--hegy-lags is {hegy_lags}. Give 0 or more, or leave it out.")
    series = series.astype(float).replace([np.inf, -np.inf], np.nan)
    series = series.loc[series.first_valid_index() : series.last_valid_index()]
    values, monthly = series.to_numpy(), shape.monthly_means(series, season_length)
    lags = _TESTED_LAGS[season_length]
    findings = (
        *attempt("Jarque-Bera", shape.jarque_bera, values),
        *attempt("Hurst exponent", dependence.hurst, values),
        *attempt("Ljung-Box", dependence.ljung_box, values, lags, fitted),
        *attempt("Box-Pierce", dependence.box_pierce, values, lags, fitted),
        *attempt("ARCH-LM", dependence.arch_lm, values, _ARCH_LAGS),
        *attempt("BDS", dependence.bds, values),
        *attempt("Mann-Kendall", trend.mann_kendall, values),
        *attempt("Seasonal Mann-Kendall", trend.seasonal_mann_kendall, monthly),
        *attempt("Sen's slope", trend.sens_slope, values, STEP_NAMES[season_length]),
        *attempt("Pettitt", trend.pettitt, series, season_length),
        *attempt("Mann-Whitney", trend.mann_whitney, values),
        *attempt("ADF", stationarity.adf, values),
        *attempt("Phillips-Perron", stationarity.phillips_perron, values),
        *attempt("KPSS, level", stationarity.kpss, values, "level"),
        *attempt("KPSS, trend", stationarity.kpss, values, "trend"),
        *attempt("HEGY", hegy, values, season_length, hegy_lags, hegy_trend),
    )
    acf, pacf = dependence.correlations(values, _SHOWN_LAGS[season_length])
    notes = _notes(findings, values, acf)
    try:
        indices = shape.seasonal_indices(monthly)
    except CannotRun as reason:
        indices = np.empty(0)
        notes.append(f"There are no seasonal indices: {reason}.")
    summary = shape.summary_of(values)
    return Diagnosis(summary, indices, acf, pacf, _band(values), findings, tuple(notes))


def check_residuals(errors: np.ndarray) -> ResidualChecks:
    """Test one-step errors, in date order with NaN for gaps, for remaining serial dependence."""
    errors = np.where(np.isfinite(errors), errors, np.nan)
    [linear] = attempt("Ljung-Box", dependence.ljung_box, errors, _RESIDUAL_LAGS)
    if linear.p_value is not None and linear.p_value < LEVEL:
        linear = replace(linear, meaning="Autocorrelated: a pattern is left over.")
    findings = (linear, *attempt("BDS", dependence.bds, errors))
    acf, pacf = dependence.correlations(errors, _RESIDUAL_LAGS)
    return ResidualChecks(acf, pacf, _band(errors), findings)


def _band(values: np.ndarray) -> float:
    return float(1.96 / np.sqrt(max(np.isfinite(values).sum(), 1)))


def _notes(findings: tuple[Finding, ...], values: np.ndarray, acf: np.ndarray) -> list[str]:
    notes = []
    if "filter" in (last := findings[-1].details):
        implied = "no differencing" if last["filter"] == "1" else f"the filter {last['filter']}"
        notes.append(f"HEGY, with {last['lags']} lags, implies {implied}.")
    if len(acf) and acf[0] > _band(values):
        notes.append(
            f"Neighbouring values are correlated ({acf[0]:.2f}), so the tests for a trend or a "
            "jump may find one too readily."
        )
    if np.isnan(values).any():
        notes.append(
            "No gap is filled. Correlations, slopes and HEGY keep the calendar; the other tests "
            "take the values in their order."
        )
    return notes
