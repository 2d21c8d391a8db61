"""Test a series for stationarity. Missing values are dropped, which preserves a unit root."""

import numpy as np

from hydroarena.diagnostics.finding import CannotRun, Finding, judged, observed, standardized

_FEWEST = 20
_KPSS_TABLE = (0.01, 0.1)
_REVERTS = "Returns to its mean: d = 0 will do."
_WANDERS = "May have a unit root: try d = 1."


def adf(values: np.ndarray) -> Finding:
    """Run the augmented Dickey-Fuller test with a constant, and lags chosen by AIC."""
    return _unit_root("ADF", "ADF", values)


def phillips_perron(values: np.ndarray) -> Finding:
    return _unit_root("Phillips-Perron", "PhillipsPerron", values)


def _unit_root(test: str, name_in_arch: str, values: np.ndarray) -> Finding:
    known = standardized(observed(values, _FEWEST))
    from arch import unitroot
    from arch.utility.exceptions import InfeasibleTestException

    try:
        result = getattr(unitroot, name_in_arch)(known, trend="c")
        statistic, p_value = result.stat, result.pvalue
    except (InfeasibleTestException, np.linalg.LinAlgError, ValueError):
        raise CannotRun("the series is too regular") from None
    if result.regression.ssr < 1e-16:
        raise CannotRun("the series is too regular")
    return judged(test, statistic, p_value, _REVERTS, _WANDERS, lags=int(result.lags))


def kpss(values: np.ndarray, around: str, lags: int | None = None) -> Finding:
    """Run the KPSS test of stationarity around a "level" or a "trend".

    By default it has the longer of the two usual lag rules: the shorter one mistakes the
    persistence of a river for a unit root more often.
    """
    from statsmodels.tsa import stattools

    known = standardized(observed(values, _FEWEST))
    if around == "trend" and np.ptp(np.diff(known)) < 1e-9:
        raise CannotRun("the series is a straight line")
    lags = int(12 * (len(known) / 100) ** 0.25) if lags is None else lags
    regression = "c" if around == "level" else "ct"
    result = stattools.kpss(known, regression, lags, result_object=True)
    bound = dict(zip(_KPSS_TABLE, "<>", strict=True)).get(round(result.pvalue, 12))
    return judged(
        f"KPSS, {around}",
        result.statistic,
        result.pvalue,
        "Level drifts: difference or detrend."
        if around == "level"
        else "Drifts off a line: try d = 1.",
        f"No drift from a steady {around} found.",
        lags=lags,
        p_value_bound=bound,
    )
