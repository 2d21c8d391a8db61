"""The base class that turns a scikit-learn regressor into a forecasting model on lagged values."""

from __future__ import annotations

import inspect
import warnings
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import numpy as np
import pandas as pd
from pydantic import AfterValidator, Field

from hydroarena.sdk.expected_inputs import ExpectedInputs
from hydroarena.sdk.forecaster import Forecaster
from hydroarena.sdk.history import History
from hydroarena.sdk.lags import candidate_lags, parse_lags
from hydroarena.sdk.last_days import LastDays
from hydroarena.sdk.settings import settings_of

if TYPE_CHECKING:
    from optuna import Trial

_FEWEST_ROWS = 5
# In deviations. It keeps an explosive recursion finite, and is far beyond any real forecast.
_FURTHEST = 1e6


def _checked(lags: str | int | list[int]) -> str | int | list[int]:
    parse_lags(lags)
    return lags


Lags = Annotated[str | int | list[int], AfterValidator(_checked)]


class _Column(NamedTuple):
    name: str
    values: np.ndarray
    lags: tuple[int, ...]
    known: bool = False
    departures: np.ndarray | None = None
    """The anomaly that weather forecasts add to its seasonal mean, by origin and lead time."""


@dataclass(eq=False)
class LagRegressor(Forecaster):
    """A model that regresses the next value on lagged values. A subclass supplies `regressor`.

    Features and target are standardised. Longer lead times are forecast recursively, from the
    earlier forecasts and the seasonal mean of each input whose future is unknown. A known input
    also enters on the date being forecast. Weather forecasts add their expected departure to an
    input's seasonal mean. If enough were issued in training, the departure for the date being
    forecast enters too.

    After `fit`, `estimator` is the fitted regressor. It maps (x - `feature_centre`) /
    `feature_spread`, in the order of `feature_names`, to (y - `centre`) / `spread`. A constant
    target has a `spread` of 0, and is forecast as that constant. For a regressor that needs a
    positive target, such as a Poisson or gamma regression, `centre` is 0.

    Args:
        lags: The target's lags, such as "1-3" or "1,12". The number k means 1 to k.
        calendar: Whether to add the time of year as features.
        input_lags: The lags of each input column, written like `lags`.
        last_days: For a record resampled from days, how many of each step's last days give an extra
            feature. 0 turns this off.

    Examples:
        >>> from sklearn.linear_model import LinearRegression
        >>> class Linear(LagRegressor):
        ...     name = "linear"
        ...
        ...     def regressor(self):
        ...         return LinearRegression()
    """

    lags: Lags = "1-3"
    calendar: bool = True
    """Add the sine and cosine of the target date's place in the year."""
    input_lags: Lags = "1"
    last_days: Annotated[int, Field(ge=0)] = field(default=3, kw_only=True)
    """For a record resampled from days, how many of each step's last days give an extra feature."""

    stratifiable = True
    uses_weather_forecasts = True

    def regressor(self) -> Any:
        """Return a new, unfitted estimator. Any `random_state` left at None gets the job's seed."""
        raise NotImplementedError(f"{type(self).__name__} needs a regressor method")

    def features(self, history: History) -> pd.DataFrame | None:
        """Return further features of your own, which enter with their values at the origin.

        A row may use only the values up to its own date, and Hydroarena audits that. Dates with NaN
        are not fitted on. For longer lead times, each feature is carried forward by a linear
        regression on the last step's features and forecast. The method is not called on a model
        that has a `predict` of its own.

        Args:
            history: The record, under the model's transform.

        Returns:
            A row for each date of the history, and a column for each feature.

        Examples:
            >>> def features(self, history):
            ...     return pd.DataFrame({"last_year": history.target.rolling(12).mean()})
        """
        return None

    @classmethod
    def search_space(cls, trial: Trial, history: History) -> dict[str, Any]:
        """Draw the lags and other feature settings. Extend this to tune the regressor too.

        Args:
            trial: The Optuna trial to draw from.
            history: The training data of the first validation fold.

        Examples:
            >>> @classmethod
            ... def search_space(cls, trial, history):
            ...     alpha = trial.suggest_float("alpha", 0.01, 100, log=True)
            ...     return super().search_space(trial, history) | {"alpha": alpha}
        """
        scale = None if history.index is None else history.index.scale
        choices = candidate_lags(history.season_length, len(history), scale)
        space: dict[str, Any] = {"lags": trial.suggest_categorical("lags", choices)}
        if history.season_length > 1:
            space["calendar"] = trial.suggest_categorical("calendar", [True, False])
        if history.inputs.shape[1]:
            space["input_lags"] = trial.suggest_categorical("input_lags", ["1", "1-2", "1-3"])
        if history.days is not None and "last_days" in settings_of(cls):
            space["last_days"] = trial.suggest_categorical("last_days", [1, 3, 7])
        return space

    def fit(self, history: History) -> None:
        """Build the lagged features, standardise them, and fit the regressor.

        Args:
            history: The record to fit on.
        """
        self._lags = np.array(parse_lags(self.lags))
        self._input_lags = np.array(parse_lags(self.input_lags))
        self._calendar = self.calendar and history.season_length > 1
        detailed = history.days is not None and self.last_days
        self._last_days = LastDays(history, self.last_days) if detailed else None
        self._expected = ExpectedInputs(history)
        others = self._others(history)
        self._means = [
            np.nan_to_num(history.seasonal_mean(x.values[: len(history)])) for x in others
        ]
        self.feature_names = [f"lag{lag}" for lag in self._lags]
        self.feature_names += [f"{x.name}_lag{lag}" for x in others for lag in x.lags]
        self.feature_names += ["season_sin", "season_cos"] if self._calendar else []

        reach = max(self._lags[-1], self._input_lags[-1] if history.inputs.shape[1] else 0)
        rows = np.flatnonzero(history.mask)
        rows = rows[rows >= reach]
        if len(rows) < _FEWEST_ROWS:
            raise ValueError(f"lags up to {reach} leave only {len(rows)} values to fit on")
        own = np.empty((len(history), 0))
        if (table := self._own_features(history)) is not None:
            self.feature_names += map(str, table)
            own = table.to_numpy(float)
            rows = rows[np.isfinite(own[rows - 1]).all(axis=1)]
            if len(rows) < _FEWEST_ROWS:
                raise ValueError(f"only {len(rows)} dates have all the features")
        target = history.values[rows]
        self.spread = float(_spread(target, if_constant=0.0))
        self.centre = float(target.mean() if self.spread else target[0])
        unit = self.spread or 1.0
        seasons = history.seasons[rows, None]
        others = self._with_departures(self._filled(history, 0), history, rows - 1, 1)
        features = self._features(history, others, rows - 1, seasons, np.empty(0))
        features = np.column_stack([features, own[rows - 1]])
        self.feature_centre = features.mean(axis=0)
        # An infinite spread silences a column that never varied, whatever it does later.
        self.feature_spread = _spread(features, if_constant=np.inf)
        # The target's own lags share its scale, so that a formula in them stays readable.
        self.feature_centre[: len(self._lags)] = self.centre
        self.feature_spread[: len(self._lags)] = unit

        scaled = (features - self.feature_centre) / self.feature_spread
        self._fit_estimator(scaled, target)
        self._carry = _carried(scaled, (target - self.centre) / unit, own[rows])

    def _own_features(self, history: History) -> pd.DataFrame | None:
        """Call `features`, unless an older plugin uses that name for something else."""
        method, kind = type(self).features, type(self)
        if method is LagRegressor.features or kind.predict is not LagRegressor.predict:
            return None
        if not inspect.isfunction(method) or method.__code__.co_argcount != 2:
            return None
        if (table := method(self, history)) is None:
            return None
        if len(table := pd.DataFrame(table)) != len(history):
            raise ValueError(
                f"features must return a row for each of the {len(history)} dates, and returned "
                f"{len(table)}; leave NaN where a feature has no value"
            )
        return table.reset_index(drop=True)

    def _fit_estimator(self, features: np.ndarray, target: np.ndarray) -> None:
        """Fit to the standardised target or, if the regressor needs it positive, the scaled one."""

        def fit(values: np.ndarray) -> None:
            # Rounding removes the last-digit noise of a change of units, which optimisers amplify.
            self.estimator.fit(np.round(features, 8) + 0.0, np.round(values, 8) + 0.0)

        self.estimator, positive = self._seeded(self.regressor()), target.min() >= 0
        # Such as a cap on iterations. Validation judges the fit, and tuning makes dozens.
        with warnings.catch_warnings(action="ignore"):
            if not (positive and _transforms_its_target(self.estimator)):
                try:
                    return fit((target - self.centre) / (self.spread or 1.0))
                except Exception:  # each library refuses negative values in its own way
                    if not positive:
                        raise
                self.estimator = self._seeded(self.regressor())
            self.centre = 0.0 if self.spread else self.centre
            fit(target / self.spread if self.spread else np.ones(len(target)))

    def predict(self, history: History, horizon: int) -> np.ndarray:
        """Forecast recursively from the end of a history, returning one value for each step.

        Args:
            history: The record up to the origin.
            horizon: The number of steps to forecast.
        """
        return self._forecast(history, np.array([len(history) - 1]), horizon)[0]

    def predict_many(self, history: History, origins: np.ndarray, horizon: int) -> np.ndarray:
        """Forecast recursively from many origins at once, returning a row for each.

        Args:
            history: The record up to the last origin.
            origins: The position in `history` of the last known value, for each forecast.
            horizon: The number of steps to forecast.
        """
        return self._forecast(history, np.asarray(origins), horizon)

    def _forecast(self, history: History, origins: np.ndarray, horizon: int) -> np.ndarray:
        seasons = history.seasons_ahead(origins, horizon)
        forecasts, others = np.empty((len(origins), horizon)), self._filled(history, horizon)
        others = self._with_departures(others, history, origins, horizon)
        own = np.empty((len(origins), 0))
        if (table := self._own_features(history)) is not None:
            own = table.to_numpy(float)[origins]
            usual = self.feature_centre[len(self.feature_centre) - own.shape[1] :]
            own = np.where(np.isfinite(own), own, usual)
        for step in range(horizon):
            features = self._features(history, others, origins, seasons[:, : step + 1], forecasts)
            features = np.column_stack([features, own]) if own.size else features
            features = (features - self.feature_centre) / self.feature_spread
            scaled = np.ravel(self.estimator.predict(features)).astype(float)
            scaled = np.clip(scaled, -_FURTHEST, _FURTHEST)
            forecasts[:, step] = self.centre + self.spread * scaled
            if own.size:
                state = np.column_stack([features, scaled, np.ones(len(origins))])
                own = np.clip(state, -_FURTHEST, _FURTHEST) @ self._carry
        return forecasts

    def _others(self, history: History) -> list[_Column]:
        """Return the predictors other than the target: the inputs, then the last-days features."""
        columns, lags = [], tuple(self._input_lags)
        for name, values in zip(history.inputs, history.inputs.to_numpy().T, strict=True):
            if history.known is not None and name in history.known:
                columns.append(_Column(name, history.known[name].to_numpy(), (0, *lags), True))
            else:
                columns.append(_Column(name, values, lags))
        if self._last_days is not None:
            pairs = zip(self._last_days.names, self._last_days(history).T, strict=True)
            columns += [_Column(name, values, (1,)) for name, values in pairs]
        for name in self._expected.learnable:
            columns.append(_Column(f"{name}_forecast", np.zeros(len(history)), (0,)))
        return columns

    def _filled(self, history: History, horizon: int) -> list[_Column]:
        """Extend the other predictors to the horizon, filling gaps with the seasonal mean."""
        columns = self._others(history)
        if not columns:
            return columns
        ahead = history.seasons_ahead(np.array([len(history) - 1]), horizon)[0]
        seasons = np.append(history.seasons, ahead)
        for position, (column, means) in enumerate(zip(columns, self._means, strict=True)):
            values = np.append(column.values, np.full(horizon, np.nan))[: len(seasons)]
            values = np.where(np.isnan(values), means[seasons], values)
            columns[position] = column._replace(values=values)
        return columns

    def _with_departures(
        self, others: list[_Column], history: History, origins: np.ndarray, horizon: int
    ) -> list[_Column]:
        expected = self._expected(history, origins, horizon)
        expected |= {f"{name}_forecast": expected[name] for name in self._expected.learnable}
        return [other._replace(departures=expected.get(other.name)) for other in others]

    def _features(
        self,
        history: History,
        others: list[_Column],
        origins: np.ndarray,
        seasons: np.ndarray,
        forecasts: np.ndarray,
    ) -> np.ndarray:
        """Build the features for the next lead time.

        `seasons` has a column for each lead so far.
        """
        step = seasons.shape[1] - 1

        def lagged(values: np.ndarray, lag: int) -> np.ndarray:
            return values[np.maximum(origins + step + 1 - lag, 0)]

        target = history.values
        columns = [
            lagged(target, lag) if lag > step else forecasts[:, step - lag] for lag in self._lags
        ]
        for other, means in zip(others, self._means, strict=True):
            columns += [
                lagged(other.values, lag)
                if lag > step or other.known
                else means[seasons[:, step - lag]]
                + (0 if other.departures is None else other.departures[:, step - lag])
                for lag in other.lags
            ]
        if self._calendar:
            angle = 2 * np.pi * seasons[:, step] / history.season_length
            columns += [np.sin(angle), np.cos(angle)]
        return np.column_stack(columns)

    def describe(self) -> dict[str, Any]:
        """List the features for the report."""
        return {"Features": ", ".join(self.feature_names)}

    def _seeded(self, estimator: Any) -> Any:
        settings = estimator.get_params() if hasattr(estimator, "get_params") else {}
        for key, value in settings.items():
            if key.endswith("random_state") and value is None:
                estimator.set_params(**{key: self.seed % 2**32})
        return estimator


def _carried(features: np.ndarray, target: np.ndarray, following: np.ndarray) -> np.ndarray:
    """Fit the regression that carries a model's own features forward by one step."""
    if not following.size:
        return np.empty((features.shape[1] + 2, 0))
    known = np.isfinite(following).all(axis=1)
    state = np.column_stack([features, target, np.ones(len(target))])
    # Parts that add up to the target are collinear with it, so tiny directions are cut.
    return np.linalg.lstsq(state[known], following[known], rcond=1e-6)[0]


def _transforms_its_target(estimator: Any) -> bool:
    """Say whether the estimator applies a function like log1p, which distorts a centred target."""
    settings = estimator.get_params() if hasattr(estimator, "get_params") else {}
    return any(key.endswith("inverse_func") and value for key, value in settings.items())


def _spread(values: np.ndarray, if_constant: float) -> np.ndarray:
    """Return each column's standard deviation, or `if_constant` if it varies only by rounding."""
    spread = values.std(axis=0)
    return np.where(spread > 1e-12 * np.abs(values).max(axis=0), spread, if_constant)
