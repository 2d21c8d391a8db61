"""The built-in transforms. Each is invertible on all numbers, so any test value can pass."""

import numpy as np

from hydroarena import ArrayTransform, History, Transform, hookimpl


def _observed(history: History) -> np.ndarray:
    return history.values[history.mask]


def _is_amount(history: History) -> bool:
    values = _observed(history)
    return bool(values.min() >= 0 and values.max() > values.min())


class Identity(ArrayTransform):
    """Leaves the values unchanged."""

    name = "none"
    linear = True

    def forward_values(self, values: np.ndarray, dates: np.ndarray) -> np.ndarray:
        return values

    def inverse_values(self, values: np.ndarray, dates: np.ndarray) -> np.ndarray:
        return values


class Log(ArrayTransform):
    """The natural logarithm, continued as a straight line below the smallest positive value."""

    name = "log"
    power = 0.0
    unit = 1.0

    @classmethod
    def worth_trying(cls, history: History) -> bool:
        return _is_amount(history)

    def fit(self, history: History) -> None:
        values = _observed(history)
        if values.min() < 0:
            negative = history.target[history.mask & (history.values < 0)]
            raise ValueError(
                f"the {self.name} transform needs a record without negative values, and this one "
                f"has {negative.iloc[0]:g} on {negative.index[0]:%Y-%m-%d}"
            )
        positive = values[values > 0]
        self.floor = float(positive.min()) if len(positive) else 1.0
        if len(positive) < len(values):
            # In a river that runs dry, the smallest trickle would send zeros far down the scale.
            self.floor = max(self.floor, 0.01 * float(values.mean()))

    def forward_values(self, values: np.ndarray, dates: np.ndarray) -> np.ndarray:
        x, floor = values / self.unit, self.floor / self.unit
        below = np.minimum(x - floor, 0) * floor ** (self.power - 1)
        return self._curve(np.maximum(x, floor)) + below

    def inverse_values(self, values: np.ndarray, dates: np.ndarray) -> np.ndarray:
        z, floor = values, self.floor / self.unit
        knee = self._curve(np.array(floor))
        above = np.maximum(z, knee)
        curved = np.exp(above) if self.power == 0 else (self.power * above + 1) ** (1 / self.power)
        below = np.minimum(z - knee, 0) / floor ** (self.power - 1)
        return (curved + below) * self.unit

    def _curve(self, x: np.ndarray) -> np.ndarray:
        return np.log(x) if self.power == 0 else (x**self.power - 1) / self.power


class FourthRoot(Log):
    """The Box-Cox transform with the power 1/4, which makes gamma-distributed values nearly normal.

    Tuning does not try it unasked, because `boxcox` covers it.
    """

    name = "fourth-root"
    power = 0.25

    @classmethod
    def worth_trying(cls, history: History) -> bool:
        return False


class BoxCox(Log):
    """The Box-Cox transform, with the power from 0 to 1 that makes anomalies most nearly normal."""

    name = "boxcox"
    n_parameters = 1

    def fit(self, history: History) -> None:
        super().fit(history)
        values = np.where(history.mask, np.maximum(history.values, self.floor), np.nan)
        # In units of the geometric mean the Jacobian is 1, and the likelihood is the variance.
        self.unit = float(np.exp(np.nanmean(np.log(values))))
        variances = {}
        for step in range(21):
            self.power = step / 20
            curved = self._curve(values / self.unit)
            anomalies = curved - history.seasonal_mean(curved)[history.seasons]
            variances[self.power] = np.nanmean(anomalies**2)
        self.power = min(variances, key=variances.__getitem__)


class Deseasonalize(ArrayTransform):
    """Subtracts the seasonal mean and divides by the seasonal standard deviation."""

    name = "deseasonalize"
    linear = True

    @classmethod
    def worth_trying(cls, history: History) -> bool:
        return history.season_length > 1 and history.index is None

    def fit(self, history: History) -> None:
        self.seasons_of = history.until(0).seasons_of
        self.mean = history.seasonal_mean()
        # Weekly and daily means and deviations are each a constant and three harmonics.
        self.n_parameters = 2 * (history.season_length if history.season_length <= 12 else 7)
        anomalies = np.where(history.mask, history.values - self.mean[history.seasons], np.nan)
        pooled = np.nanmean(anomalies**2)
        if pooled <= 1e-24 * np.max(self.mean**2):
            self.deviation = np.ones(history.season_length)
        else:
            # Without a floor, one flood in a month that was always dry would be infinitely large.
            self.deviation = np.sqrt(np.maximum(history.seasonal_mean(anomalies**2), 0.01 * pooled))

    def forward_values(self, values: np.ndarray, dates: np.ndarray) -> np.ndarray:
        seasons = self.seasons_of(dates)
        return (values - self.mean[seasons]) / self.deviation[seasons]

    def inverse_values(self, values: np.ndarray, dates: np.ndarray) -> np.ndarray:
        seasons = self.seasons_of(dates)
        return values * self.deviation[seasons] + self.mean[seasons]


class Standardize(ArrayTransform):
    """Subtracts the training mean and divides by the standard deviation."""

    name = "standardize"
    linear = True
    n_parameters = 2

    @classmethod
    def worth_trying(cls, history: History) -> bool:
        return history.season_length == 1  # elsewhere deseasonalize does this and more

    def fit(self, history: History) -> None:
        values = _observed(history)
        self.mean = values.mean()
        self.deviation = values.std() if np.ptp(values) > 0 else 1.0

    def forward_values(self, values: np.ndarray, dates: np.ndarray) -> np.ndarray:
        return (values - self.mean) / self.deviation

    def inverse_values(self, values: np.ndarray, dates: np.ndarray) -> np.ndarray:
        return values * self.deviation + self.mean


class LogStandardize(ArrayTransform):
    """Takes the logarithm, then standardises it."""

    name = "log-standardize"
    second: type[ArrayTransform] = Standardize

    @classmethod
    def worth_trying(cls, history: History) -> bool:
        return _is_amount(history) and cls.second.worth_trying(history)

    def fit(self, history: History) -> None:
        self.log, self.then = Log(), self.second()
        self.log.fit(history)
        self.then.fit(History.of(self.log.forward(history.target)))
        self.n_parameters = self.then.n_parameters

    def forward_values(self, values: np.ndarray, dates: np.ndarray) -> np.ndarray:
        return self.then.forward_values(self.log.forward_values(values, dates), dates)

    def inverse_values(self, values: np.ndarray, dates: np.ndarray) -> np.ndarray:
        return self.log.inverse_values(self.then.inverse_values(values, dates), dates)


class LogDeseasonalize(LogStandardize):
    """Takes the logarithm, then removes its seasonal mean and standard deviation."""

    name = "log-deseasonalize"
    second = Deseasonalize


class SignedMax(ArrayTransform):
    """Scales to -1..1: divides positive values by the maximum, and negative ones by |minimum|."""

    name = "signed-max"
    n_parameters = 2

    @classmethod
    def worth_trying(cls, history: History) -> bool:
        return history.index is not None

    def fit(self, history: History) -> None:
        values = _observed(history)
        high, low = max(values.max(), 0), max(-values.min(), 0)
        self.high, self.low = high or low or 1.0, low or high or 1.0

    def forward_values(self, values: np.ndarray, dates: np.ndarray) -> np.ndarray:
        return values / np.where(values >= 0, self.high, self.low)

    def inverse_values(self, values: np.ndarray, dates: np.ndarray) -> np.ndarray:
        return values * np.where(values >= 0, self.high, self.low)


@hookimpl
def hydroarena_transforms() -> list[type[Transform]]:
    # Tuning opens with them in this order, so that a small budget still meets the likeliest.
    return [
        Identity,
        LogDeseasonalize,
        Deseasonalize,
        Log,
        BoxCox,
        Standardize,
        LogStandardize,
        SignedMax,
        FourthRoot,
    ]
