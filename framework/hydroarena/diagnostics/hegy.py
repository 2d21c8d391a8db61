"""The HEGY test for unit roots at each monthly frequency (Beaulieu and Miron, 1993).

y(t) - y(t-12) is regressed on twelve filters of the past year, each of which keeps one root of
1 - B^12; on its own lags; and on twelve dummies and, usually, a trend. A root is rejected if its
filters matter. Rows that touch a gap are dropped, in the data and in the simulated null alike.
"""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from hydroarena.diagnostics.finding import LEVEL, CannotRun, Finding, judged, observed, standardized

_MOST_LAGS = 36
_LM_ORDER = 12
_SIMULATIONS = 999
_FEWEST_SPARE_ROWS = 20
_TERMS = 25  # at most: the filters, the dummies and the trend


@dataclass(frozen=True)
class _Root:
    name: str
    filters: tuple[int, ...]
    factor: str
    polynomial: tuple[float, ...]


_ROOTS = (
    _Root("t, long run", (0,), "1 - B", (1, -1)),
    _Root("t, 2 months", (1,), "1 + B", (1, 1)),
    _Root("F, 12 months", (2, 3), "1 - 1.732B + B^2", (1, -(3**0.5), 1)),
    _Root("F, 6 months", (4, 5), "1 - B + B^2", (1, -1, 1)),
    _Root("F, 4 months", (6, 7), "1 + B^2", (1, 0, 1)),
    _Root("F, 3 months", (8, 9), "1 + B + B^2", (1, 1, 1)),
    _Root("F, 2.4 months", (10, 11), "1 + 1.732B + B^2", (1, 3**0.5, 1)),
)
_ANGLES = np.pi / 6 * np.arange(1, 13)
_FILTERS = np.column_stack(
    [np.ones(12), np.cos(6 * _ANGLES)]
    + [wave(k * _ANGLES) for k in range(1, 6) for wave in (np.cos, np.sin)]
)


def hegy(
    values: np.ndarray, season_length: int, lags: int | None, trend: bool = True
) -> list[Finding]:
    """Run the HEGY test.

    Return a finding for each root, then two joint tests; the last names a filter.
    """
    if season_length != 12:
        raise CannotRun("needs monthly values")
    observed(values, 60)
    y = standardized(values)
    lags = _chosen_lags(y, trend) if lags is None else lags
    regression = _Regression(y, lags, trend)
    statistics = regression.statistics(regression.moments(y)[None])[0]

    rng, years = np.random.default_rng(0), len(y) // 12 + 1
    walks = (rng.normal(size=(years, 12)).cumsum(axis=0).ravel() for _ in range(_SIMULATIONS))
    null = regression.statistics(np.array([regression.moments(walk) for walk in walks]))
    beyond = np.hstack([null[:, :2] <= statistics[:2], null[:, 2:] >= statistics[2:]])
    p_values = (1 + beyond.sum(axis=0)) / (1 + _SIMULATIONS)

    none = "No unit root at this frequency."
    tests = [(r.name, none, f"May need the factor {r.factor}.") for r in _ROOTS]
    tests += [
        ("F, seasonal", "D = 1 would difference too much.", "The season may drift: try D = 1."),
        ("F, all", "Not all twelve roots are present.", "All roots may be present: try D = 1."),
    ]
    kept = [root for root, p in zip(_ROOTS, p_values, strict=False) if p >= LEVEL]
    form: dict[str, object] = {"lags": lags, "trend": trend}
    details = [form] * (len(tests) - 1) + [form | _filter(kept)]
    return [
        judged(f"HEGY {name}", statistics[i], p_values[i], rejected, stands, **details[i])
        for i, (name, rejected, stands) in enumerate(tests)
    ]


def _filter(roots: list[_Root]) -> dict[str, object]:
    coefficients = np.ones(1)
    for root in roots:
        coefficients = np.convolve(coefficients, root.polynomial)
    text = "1 - B^12" if len(roots) == len(_ROOTS) else "".join(f"({r.factor})" for r in roots)
    return {"filter": text or "1", "filter_coefficients": (coefficients.round(12) + 0.0).tolist()}


class _Regression:
    """The HEGY regression for one number of lags, on the rows that touch no gap."""

    def __init__(self, y: np.ndarray, lags: int, trend: bool) -> None:
        self.width = 13 + lags
        self.rows = _complete_rows(y, lags)
        self.freedom = len(self.rows) - _TERMS - lags + (not trend)
        if self.freedom < _FEWEST_SPARE_ROWS:
            raise CannotRun(f"too few unbroken months for {lags} lags")
        fixed = np.column_stack([np.eye(12)[self.rows % 12], self.rows / len(y)])
        self.fixed = np.linalg.qr(fixed if trend else fixed[:, :-1])[0]
        # From y(t), y(t-1), ... to the filters, the lagged differences and, last, the response.
        weights = np.zeros((self.width, self.width))
        weights[1:13, :12] = _FILTERS
        for column, lag in enumerate([*range(1, lags + 1), 0], start=12):
            weights[[lag, lag + 12], column] = 1, -1
        self.weights = weights[::-1].copy()

    def windows(self, y: np.ndarray) -> np.ndarray:
        return sliding_window_view(y, self.width)[self.rows]

    def moments(self, y: np.ndarray) -> np.ndarray:
        """Return the regression's cross-products, net of the trend and the dummies."""
        windows = self.windows(y)
        explained = self.fixed.T @ windows
        return self.weights.T @ (windows.T @ windows - explained.T @ explained) @ self.weights

    def statistics(self, moments: np.ndarray) -> np.ndarray:
        """Compute the nine HEGY t and F statistics for each matrix of cross-products."""
        eigenvalues = np.linalg.eigvalsh(moments[0])
        if eigenvalues[0] < 1e-12 * max(eigenvalues[-1], len(self.rows)):
            raise CannotRun("the series is too regular")
        inverse, cross = np.linalg.inv(moments[:, :-1, :-1]), moments[:, :-1, -1:]
        beta = inverse @ cross
        variance = (moments[:, -1, -1] - (beta * cross).sum(axis=(1, 2))) / self.freedom
        columns = [beta[:, i, 0] / np.sqrt(variance * inverse[:, i, i]) for i in (0, 1)]
        for group in [*(root.filters for root in _ROOTS[2:]), range(1, 12), range(12)]:
            part = slice(group[0], group[-1] + 1)
            wald = beta[:, part] * np.linalg.solve(inverse[:, part, part], beta[:, part])
            columns.append(wald.sum(axis=(1, 2)) / (len(group) * variance))
        return np.column_stack(columns)

    def leaves_white_noise(self, y: np.ndarray) -> bool:
        """Say whether the residuals pass the F form of Breusch and Godfrey's LM test."""
        table = self.windows(y) @ self.weights
        basis = np.linalg.qr(np.hstack([self.fixed, table[:, :-1]]))[0]
        residuals = table[:, -1] - basis @ (basis.T @ table[:, -1])
        dated = np.zeros(len(y) + _LM_ORDER)
        dated[self.rows + _LM_ORDER] = residuals
        past = sliding_window_view(dated, _LM_ORDER)[self.rows]
        past = past - basis @ (basis.T @ past)
        explained = np.sum((past @ np.linalg.lstsq(past, residuals)[0]) ** 2)
        freedom = self.freedom - _LM_ORDER
        statistic = explained / _LM_ORDER / ((residuals @ residuals - explained) / freedom)
        return bool(scipy.special.fdtrc(_LM_ORDER, freedom, statistic) >= LEVEL)


def _complete_rows(y: np.ndarray, lags: int) -> np.ndarray:
    if len(y) < 13 + lags:
        return np.empty(0, dtype=int)
    return np.flatnonzero(sliding_window_view(np.isfinite(y), 13 + lags).all(axis=1))


def _chosen_lags(y: np.ndarray, trend: bool) -> int:
    """Choose the number of lags: start high, and reduce it while the residuals stay white noise."""
    bearable = [
        lags
        for lags in range(_MOST_LAGS, 0, -1)
        if len(_complete_rows(y, lags)) >= 2 * _TERMS + 4 * lags
    ]
    passed = None
    for lags in [*bearable, 0]:
        if _Regression(y, lags, trend).leaves_white_noise(y):
            passed = lags
        elif passed is not None:
            break
    return max(bearable, default=0) if passed is None else passed
