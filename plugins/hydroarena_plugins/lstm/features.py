"""Turns a basin's days into the network's inputs.

No input needs a map, the unit of flow or the hemisphere. Flow is divided by its mean, and the time
of year enters through the basin's own usual PET, temperature and flow.
"""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from hydroarena import History
from hydroarena_plugins.runoff.forcing import PET, PRECIP, TMEAN, Forcing

N_WEATHER, N_SEASON, N_FLOW = 6, 4, 4
N_INPUTS = N_WEATHER + N_SEASON + N_FLOW
FEWEST_DAYS = 365
"""The fewest days with both flow and precipitation from which signatures are computed."""

_FLOW_LEVELS = (5, 25, 50, 75, 95, 99)
_FLOW_LAGS = (1, 2, 7, 30, 90)
_RAIN_LAGS = (0, 1, 2, 3, 5)
_MEMORIES = (10, 60, 300)
SIGNATURES = (
    "mean precipitation",
    "mean PET",
    "aridity",
    "share of wet days",
    "variability of precipitation",
    "seasonality of precipitation",
    "seasonality of PET",
    "presence of temperature",
    "mean temperature",
    "seasonality of temperature",
    "share of snow",
    "variability of flow",
    "seasonality of flow",
    "timing of the high-flow season",
    "share of days without flow",
    "flashiness",
    *(f"flow's percentile {level}" for level in _FLOW_LEVELS),
    *(f"autocorrelation of flow at {lag} days" for lag in _FLOW_LAGS),
    *(f"response to rain after {lag} days" for lag in _RAIN_LAGS),
    *(f"response to the water balance of {days} days" for days in _MEMORIES),
)


@dataclass(frozen=True, eq=False)
class Profile:
    """The basin's climate and flow signatures for the network, from the training period."""

    mean_flow: float
    mean_precip: float
    has_temperature: bool
    usual_weather: np.ndarray
    """Mean precipitation, PET and temperature, with a row for each day of the year."""
    season: np.ndarray
    """The seasonal inputs, with a row for each day of the year."""
    signatures: np.ndarray
    """The basin's signatures, in the order of `SIGNATURES`."""

    @classmethod
    def of(cls, dates: np.ndarray, weather: np.ndarray, flow: np.ndarray) -> "Profile":
        """Describe a basin from its days. Gaps are NaN, and so is a temperature that is absent."""
        weather, flow = weather.astype(float), np.maximum(flow.astype(float), 0)
        days = day_of_year(dates)
        mean_flow = float(np.nanmean(flow)) or 1.0
        flow = flow / mean_flow
        usual = np.column_stack([_usual(days, column) for column in weather.T])
        usual_flow = _usual(days, np.sqrt(flow))
        has_temperature = bool(np.isfinite(weather[:, TMEAN]).any())
        pet = usual[:, PET]
        pet_trend = np.roll(pet, -15) - np.roll(pet, 15)
        season = np.column_stack([pet / 2 - 1, pet_trend, usual[:, TMEAN] / 10, 2 * usual_flow - 2])

        whole = np.where(np.isnan(weather), usual[days], weather)
        precip = np.maximum(whole[:, PRECIP], 0)
        mean_precip = max(float(precip.mean()), 0.01)
        snow = precip @ _frozen(whole[:, TMEAN]) / len(precip) if has_temperature else 0.0
        climate = [
            np.log(mean_precip),
            pet.mean(),
            np.log(max(pet.mean(), 0.01) / mean_precip),
            (precip >= 1).mean(),
            precip.std() / mean_precip,
            _correlation(usual[:, PRECIP], pet) * usual[:, PRECIP].std() / mean_precip,
            pet.std(),
            has_temperature,
            usual[:, TMEAN].mean(),
            usual[:, TMEAN].std(),
            np.sqrt(snow / mean_precip),
        ]
        regime = [
            np.log(np.nanstd(flow) + 0.05),
            usual_flow.std(),
            _correlation(usual_flow, pet),
            np.sqrt((flow == 0).sum() / np.isfinite(flow).sum()),
        ]
        signatures = np.array([*climate, *regime, *_dynamics(flow, precip, pet[days])])
        return cls(mean_flow, mean_precip, has_temperature, usual, season, signatures)

    def weather_inputs(self, weather: np.ndarray) -> np.ndarray:
        """Compute the network's weather inputs for each day. The weather must have no gaps."""
        precip = np.maximum(weather[:, PRECIP], 0)
        tmean = weather[:, TMEAN] * self.has_temperature
        frozen = _frozen(tmean) * self.has_temperature
        columns = [
            precip * (1 - frozen) / 10,
            precip * frozen / 10,
            np.sqrt(precip / self.mean_precip) - 0.7,
            tmean / 10,
            np.clip(tmean, 0, 10) / 5,
            frozen,
        ]
        return np.stack(columns, axis=-1, dtype=np.float32)

    def flow_inputs(self, yesterday: np.ndarray) -> np.ndarray:
        """Compute the network's inputs from the previous day's flow: all zero where it is
        missing.
        """
        flow = np.maximum(yesterday / self.mean_flow, 0)
        columns = [np.isfinite(flow), flow / 5, np.sqrt(flow) - 1, np.log(flow + 0.02) / 2]
        return np.nan_to_num(np.stack(columns, axis=-1, dtype=np.float32))

    def inputs(self, dates: np.ndarray, weather: np.ndarray, flow: np.ndarray) -> np.ndarray:
        """Return a row of inputs for each day: its weather, its season and yesterday's flow.

        A gap in the weather gets the day's usual value.
        """
        days = day_of_year(dates)
        parts = [
            self.weather_inputs(np.where(np.isnan(weather), self.usual_weather[days], weather)),
            self.season[days],
            self.flow_inputs(np.append(np.nan, flow[:-1])),
        ]
        return np.concatenate(parts, axis=1, dtype=np.float32)


def weather_of(history: History) -> np.ndarray:
    """Return the basin's daily weather. Gaps are NaN, and so is a temperature that is absent."""
    assert history.basin is not None
    weather = Forcing.of(history, "D").weather
    return weather if "tmean" in history.basin.weather else weather * [1, 1, np.nan]


def day_of_year(dates: np.ndarray) -> np.ndarray:
    """Return each date's place in a mean year, from 0 to 364."""
    return (dates.astype("datetime64[D]").astype(np.int64) / 365.2425 % 1 * 365).astype(np.int64)


def _frozen(tmean: np.ndarray) -> np.ndarray:
    """Return the share of a day's precipitation that falls as snow."""
    return np.clip((3 - tmean) / 5, 0, 1)


def _usual(days: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Average the values around each day of the year, with Gaussian weights of 10 days."""
    seen = np.isfinite(values)
    if not seen.any():
        return np.zeros(365)
    distances = np.minimum(np.arange(365), 365 - np.arange(365))
    # The floor gives a season that was never observed the mean of the year.
    kernel = np.fft.rfft(np.exp(-0.5 * (distances / 10) ** 2) + 1e-6)
    sums, counts = (
        np.fft.irfft(np.fft.rfft(np.bincount(days[seen], weights, 365)) * kernel, 365)
        for weights in (values[seen], None)
    )
    return sums / counts


def _dynamics(flow: np.ndarray, precip: np.ndarray, pet: np.ndarray) -> list[float]:
    """Compute signatures of the flow's day-to-day variation, and of its response to rain."""
    root = np.sqrt(flow)
    rises = np.diff(root)
    steps = np.abs(rises[np.isfinite(rises)])
    balance = precip - pet - (precip - pet).mean()
    return [
        np.log(steps.sum() / max(len(steps), 1) + 0.003),
        *np.percentile(root[np.isfinite(root)], _FLOW_LEVELS),
        *(np.arctanh(0.999 * _correlation(root[lag:], root[:-lag])) for lag in _FLOW_LAGS),
        *(_correlation(rises[lag:], precip[1 : len(precip) - lag]) for lag in _RAIN_LAGS),
        *(_correlation(root, lfilter([1], [1, 1 / days - 1], balance)) for days in _MEMORIES),
    ]


def _correlation(first: np.ndarray, second: np.ndarray) -> float:
    """Return Pearson's correlation over the pairs without a gap, or 0 if either is constant."""
    both = np.isfinite(first + second)
    if both.sum() < 2:
        return 0.0
    first, second = first[both] - first[both].mean(), second[both] - second[both].mean()
    spread = np.sqrt((first @ first) * (second @ second))
    return float(first @ second / spread) if spread > 1e-9 else 0.0
