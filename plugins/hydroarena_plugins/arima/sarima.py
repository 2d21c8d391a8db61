"""Seasonal ARIMA in Box and Jenkins's steps: difference, choose orders, check the residuals."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import Field

from hydroarena import History, InputError
from hydroarena_plugins.arima.forecaster import ArimaForecaster
from hydroarena_plugins.arima.mean import Mean
from hydroarena_plugins.arima.orders import Differencing, up_to

if TYPE_CHECKING:
    from optuna import Trial

    from hydroarena_plugins.arima.estimation import Arima, Standardised
    from hydroarena_plugins.arima.order_search import Choices

Order = Annotated[int, Field(ge=0, le=5)]
SeasonalOrder = Annotated[int, Field(ge=0, le=3)]
Differences = Annotated[int, Field(ge=0, le=2)]
Lag = Annotated[int, Field(ge=1, le=366)]

_HARMONICS = 3


@dataclass(eq=False)
class Sarima(ArimaForecaster):
    """Seasonal ARIMA by exact likelihood, with its orders searched or fixed."""

    name = "sarima"

    order: tuple[Order, Differences, Order] | None = None
    """A fixed order [p, d, q]. It overrides `d`."""
    seasonal_order: tuple[SeasonalOrder, Differences, SeasonalOrder] | None = None
    """A fixed seasonal order [P, D, Q]. It overrides `seasonal_d`."""
    ar_lags: list[Lag] | None = None
    """A subset of AR lags, such as [1, 4]. It overrides p."""
    ma_lags: list[Lag] | None = None
    d: Literal["auto", 0, 1, 2] = "auto"
    seasonal_d: Literal["auto", 0, 1, 2] = "auto"
    period: Lag | None = None
    """The seasonal period. By default 12 for monthly data, and none for other data."""
    constant: Literal["auto"] | bool = "auto"
    dummies: bool = False
    harmonics: Literal["auto", 0, 1, 2, 3, 4, 5] = "auto"
    search: Literal["stepwise", "grid"] = "stepwise"
    max_p: Order = 5
    max_q: Order = 5
    max_seasonal_p: SeasonalOrder = 3
    max_seasonal_q: SeasonalOrder = 3
    criterion: Literal["aic", "sc", "hq"] = "hq"
    ljung_box: bool = True

    @classmethod
    def search_space(cls, trial: Trial, history: History) -> dict[str, Any]:
        space = {
            "d": trial.suggest_categorical("d", ["auto", 0, 1]),
            "criterion": trial.suggest_categorical("criterion", ["hq", "aic", "sc"]),
        }
        if history.season_length == 12 and history.index is None:
            space["dummies"] = trial.suggest_categorical("dummies", [False, True])
        # The month that leaves the window of an index at scale k shows as an MA term at lag k.
        if history.index is not None and history.index.scale not in (1, 12):
            space["period"] = trial.suggest_categorical("period", [None, history.index.scale])
        return space

    def estimate(self, history: History) -> Arima:
        from hydroarena_plugins.arima import order_search
        from hydroarena_plugins.arima.estimation import Estimation, Standardised
        from hydroarena_plugins.arima.identification import has_season

        series = Standardised.of(history)
        period = self._period(history)
        seasonal = not self.dummies and has_season(series.values, period)
        estimation = Estimation(series, self._identify(series, period, seasonal))
        likelihood, choices = estimation.likelihood, self._choices(period)
        if self.search == "grid":
            fits = order_search.grid(likelihood, choices)
        else:
            fits = order_search.stepwise(likelihood, choices, self.criterion, seasonal)
        self.orders_fitted = len(fits)
        chosen = order_search.choose(likelihood, fits, self.criterion, self.ljung_box)
        return estimation.finish(chosen)

    def describe(self) -> dict[str, Any]:
        return {**super().describe(), "Orders fitted": self.orders_fitted}

    def _identify(self, series: Standardised, period: int, seasonal: bool) -> Mean:
        from hydroarena_plugins.arima.identification import differences_needed

        harmonics = self._harmonics(series, period)
        seasonal_d = self.seasonal_order[1] if self.seasonal_order else self.seasonal_d
        if seasonal_d == "auto":
            seasonal_d = int(seasonal and not harmonics)
        # A seasonal difference would cancel the dummies, and harmonics of the same period.
        dummies = self.dummies and period > 1 and not seasonal_d
        if period == series.history.season_length == 12 and (dummies or seasonal_d):
            harmonics = 0
        d = self.order[1] if self.order else self.d
        if d == "auto":
            rest = series.season(Mean(Differencing(period=period), False, dummies, harmonics))[1]
            d = differences_needed(Differencing(0, seasonal_d, period).apply(rest), most=2)
        constant = d + seasonal_d == 0 if self.constant == "auto" else self.constant
        return Mean(Differencing(d, seasonal_d, period), constant, dummies, harmonics)

    def _period(self, history: History) -> int:
        period = self.period or (12 if history.season_length == 12 else 1)
        seasonal = any(self.seasonal_order or ()) or self.seasonal_d in (1, 2) or self.dummies
        if period == 1 and seasonal:
            raise InputError(
                "sarima's seasonal orders and dummies need a period of 2 or more, and only "
                "monthly data have one by default. Set period under [model.sarima]."
            )
        return period

    def _harmonics(self, series: Standardised, period: int) -> int:
        """Choose the number of annual harmonics, which replace a slow period of 52 or 365."""
        from hydroarena_plugins.arima.identification import has_cycle

        history, year = series.history, series.history.season_length
        if self.harmonics != "auto":
            return self.harmonics if year > 1 else 0
        if year <= 12 or period == year or len(history) < 2 * year:
            return 0
        columns = Mean(Differencing(), harmonics=_HARMONICS).columns(history)
        return _HARMONICS if has_cycle(series.values, columns) else 0

    def _choices(self, period: int) -> Choices:
        def options(subset: list[int] | None, fixed: int | None, most: int) -> list[tuple]:
            if subset is not None:
                return [tuple(sorted(set(subset)))]
            return [up_to(order) for order in (range(most + 1) if fixed is None else [fixed])]

        p, _, q = self.order or (None, None, None)
        seasonal_p, _, seasonal_q = self.seasonal_order or (None, None, None)
        return [
            options(self.ar_lags, p, self.max_p),
            options(None, seasonal_p, self.max_seasonal_p if period > 1 else 0),
            options(self.ma_lags, q, self.max_q),
            options(None, seasonal_q, self.max_seasonal_q if period > 1 else 0),
        ]
