"""Compute potential evapotranspiration (PET) in mm a month, from temperatures in °C.

Thornthwaite's and Hargreaves' methods use the constants of the R package SPEI.
"""

import numpy as np
import pandas as pd

from hydroarena.calendars import later, seasonal_mean
from hydroarena.drought.months import Date, Months
from hydroarena.errors import InputError

# No monthly mean on Earth has come within two degrees of these.
_HOTTEST = {"mean": 45.0, "minimum": 41.0, "maximum": 56.0}
_COLDEST = -90.0


def thornthwaite(
    tmean: pd.Series,
    latitude: float,
    *,
    calibration_end: Date | None = None,
    calibration_start: Date | None = None,
) -> pd.Series:
    """Compute PET from mean temperature, after Thornthwaite (1948).

    Args:
        tmean: Monthly mean temperature in °C.
        latitude: Degrees north; negative in the southern hemisphere.
        calibration_end: The last month or year used for the heat index. Default: the record's end.
        calibration_start: The first month or year used for it. Default: the record's start.

    Returns:
        PET in mm a month, on the same dates.

    Examples:
        >>> tmean = pd.Series(15.0, pd.date_range("2001-01", periods=12, freq="MS"))
        >>> round(drought.thornthwaite(tmean, latitude=40)["2001-07-01"])
        73
    """
    months = Months.of(tmean, "mean temperature")
    temperature = _celsius(months, tmean, "mean")
    used = months.between(calibration_start, calibration_end)
    known, seasons = temperature[used], months.calendar[used] - 1
    if (found := len(np.unique(seasons[np.isfinite(known)]))) < 12:
        raise InputError(
            "Thornthwaite's heat index needs a temperature for each of the 12 calendar months, "
            f"and the calibration period has {found}. Use a longer record or period."
        )
    heat = ((np.maximum(seasonal_mean(known, seasons, 12), 0) / 5) ** 1.514).sum()
    exponent = 6.75e-7 * heat**3 - 7.71e-5 * heat**2 + 0.01792 * heat + 0.49239
    warmth = np.maximum(temperature, 0) * (10 / heat if heat > 0 else 0.0)

    declination = 0.4093 * np.sin(2 * np.pi * _day_of_year(months) / 365 - 1.405)
    daylight = 24 / np.pi * _sunset_angle(_radians(latitude), declination)
    return months.give(16 * (daylight / 12) * (months.days / 30) * warmth**exponent, "pet")


def hargreaves(tmin: pd.Series, tmax: pd.Series, latitude: float) -> pd.Series:
    """Compute PET from minimum and maximum temperature, after Hargreaves and Samani (1985).

    Args:
        tmin: Monthly means of the daily minimum temperature, in °C.
        tmax: Monthly means of the daily maximum temperature, in °C.
        latitude: Degrees north; negative in the southern hemisphere.

    Returns:
        PET in mm a month, on the dates of `tmin`.

    Examples:
        >>> tmin = pd.Series([15.0], pd.to_datetime(["2001-07-01"]))
        >>> round(drought.hargreaves(tmin, tmin + 12, latitude=40).iloc[0])
        160
    """
    months = Months.of(tmin, "minimum temperature")
    low, high = _extremes(months, tmin, tmax)
    phi, angle = _radians(latitude), 0.0172 * _day_of_year(months)
    declination = 0.409 * np.sin(angle - 1.39)
    sunset = _sunset_angle(phi, declination)
    exposure = sunset * np.sin(phi) * np.sin(declination)
    exposure += np.cos(phi) * np.cos(declination) * np.sin(sunset)
    radiation = 37.6 * (1 + 0.033 * np.cos(angle)) * exposure  # MJ/m2 a day, above the atmosphere
    daily = 0.0023 * 0.408 * radiation * ((low + high) / 2 + 17.8) * np.sqrt(high - low)
    return months.give(np.maximum(daily, 0) * months.days, "pet")


def penman_monteith(
    tmin: pd.Series,
    tmax: pd.Series,
    latitude: float,
    *,
    elevation: float,
    wind: pd.Series,
    humidity: pd.Series,
    radiation: pd.Series | None = None,
    sunshine: pd.Series | None = None,
) -> pd.Series:
    """Compute FAO-56 Penman-Monteith reference evapotranspiration.

    Every series holds monthly means of daily values. Give either `radiation` or `sunshine`.

    Args:
        tmin: Daily minimum temperature, in °C.
        tmax: Daily maximum temperature, in °C.
        latitude: Degrees north; negative in the southern hemisphere.
        elevation: Height above sea level, in m.
        wind: Wind speed at 2 m, in m/s.
        humidity: Relative humidity, in percent.
        radiation: Incoming solar radiation, in MJ/m2 a day.
        sunshine: Sunshine duration, in hours a day.

    Returns:
        Reference evapotranspiration in mm a month, on the dates of `tmin`.

    Examples:
        >>> july = pd.DataFrame(
        ...     {"tmin": 15, "tmax": 27, "wind": 2, "humidity": 60, "sunshine": 10},
        ...     pd.to_datetime(["2001-07-01"]),
        ... )
        >>> round(drought.penman_monteith(**july, latitude=40, elevation=100).iloc[0])
        155
    """
    import pyet

    phi = _radians(latitude)
    if not -500 <= elevation <= 9000:
        raise InputError(f"The elevation is {elevation:g}. Give it in metres above sea level.")
    months = Months.of(tmin, "minimum temperature")
    low, high = _extremes(months, tmin, tmax)
    speed = _within(months, wind, "wind speed", 40, "m/s")
    moisture = _within(months, humidity, "relative humidity", 105, "percent")
    if (moisture <= 1).any() and not (moisture > 1).any():
        raise InputError("The relative humidity never exceeds 1. Give it in percent.")

    middles = pd.DatetimeIndex(_middles(months).astype("datetime64[s]"))
    if radiation is not None and sunshine is None:
        solar = _within(months, radiation, "solar radiation", 50, "MJ/m2 a day")
    elif sunshine is not None and radiation is None:
        hours = pd.Series(_within(months, sunshine, "sunshine", 24, "hours a day"), middles)
        possible = np.maximum(pyet.daylight_hours(middles, phi), 1e-9)  # 0 in the polar night
        solar = pyet.calc_rad_sol_in(np.minimum(hours, possible), phi, nn=possible).to_numpy()
    else:
        raise InputError("Penman-Monteith needs either radiation or sunshine. Give one of them.")
    if np.isnan(low + high + speed + moisture + solar).all():
        raise InputError("No month has all that Penman-Monteith needs. Check the columns' dates.")

    mean = (low + high) / 2
    # FAO-56 equation 44. Its equation 43 would need next month's temperature.
    soil_heat = np.nan_to_num(0.14 * np.diff(mean, prepend=np.nan))
    given = {"tmean": mean, "tmin": low, "tmax": high, "wind": speed, "rh": moisture, "rs": solar}
    columns = {name: pd.Series(values, middles) for name, values in given.items()}
    daily = pyet.pm_fao56(**columns, g=soil_heat, elevation=float(elevation), lat=phi)
    return months.give(daily.to_numpy() * months.days, "pet")


def _middles(months: Months) -> np.ndarray:
    return later(months.dates.astype("datetime64[D]"), np.where(months.days == 28, 13, 14))


def _day_of_year(months: Months) -> np.ndarray:
    return (_middles(months) - months.dates.astype("datetime64[Y]")).astype(np.int64) + 1


def _sunset_angle(phi: float, declination: np.ndarray) -> np.ndarray:
    """Return the sunset hour angle in radians: 0 in the polar night, pi under the midnight sun."""
    return np.arccos(np.clip(-np.tan(phi) * np.tan(declination), -1, 1))


def _radians(latitude: float | None) -> float:
    if latitude is None or not -90 <= latitude <= 90:
        raise InputError(
            f"The latitude is {latitude}. Give it in degrees from -90 to 90, south negative."
        )
    return float(np.radians(latitude))


def _celsius(months: Months, series: pd.Series, kind: str) -> np.ndarray:
    what = f"{kind} temperature"
    values = months.take(series, what)
    wrong = (values > _HOTTEST[kind]) | (values < _COLDEST)
    if wrong.any():
        known, first = values[np.isfinite(values)], values[wrong.argmax()]
        if 180 < np.median(known) < 330 and first > 180:
            remedy = "That looks like kelvin. PET needs degrees Celsius: subtract 273.15."
        elif 0 < first < 135 and wrong.sum() > len(known) / 24:
            remedy = "That looks like Fahrenheit. PET needs degrees Celsius: (F - 32) / 1.8."
        else:
            remedy = "No monthly mean in degrees Celsius is so. Correct it, or mark it as missing."
        months.refuse(wrong, values, what, remedy)
    return values


def _extremes(months: Months, tmin: pd.Series, tmax: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    low, high = _celsius(months, tmin, "minimum"), _celsius(months, tmax, "maximum")
    remedy = "That is above the maximum. Correct it, or check that the two are not swapped."
    months.refuse(low > high, low, "minimum temperature", remedy)
    return low, high


def _within(months: Months, series: pd.Series, what: str, most: float, unit: str) -> np.ndarray:
    values = months.take(series, what)
    remedy = f"Penman-Monteith needs the month's mean in {unit}. Convert it, or mark it as missing."
    months.refuse((values < 0) | (values > most), values, what, remedy)
    return values
