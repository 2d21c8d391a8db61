"""Checks that precipitation, PET and temperature have the size and sign of real weather.

A file that states no unit is taken to be in mm a step and °C. These checks catch one that is not.
"""

import pandas as pd

from hydroarena.errors import InputError

_TEMPERATURES = (-90.0, 50.0)  # no day's mean in degrees Celsius has come near these
_USUAL_DEPTHS = {"precipitation": (0.15, 40.0), "PET": (0.2, 12.0)}  # means, in mm a day
_FROZEN_MONTHS = 8  # with so many months of no PET, a place is polar


def depth_doubt(rates: pd.Series, what: str, column: str) -> str | None:
    """Say why a record of "precipitation" or "PET" in mm a day is not plausible, if it is not."""
    mean, (least, most) = rates.mean(), _USUAL_DEPTHS[what]
    if not (mean < least or mean > most):
        return None
    return (
        f'the {what} in "{column}" comes to {365.25 * mean:,.0f} mm a year. It is read as each '
        f'step\'s own depth in mm. State any other unit in the name, like "{column} (mm/day)" or '
        f'"{column} (in)", or with --units. If finer steps were averaged, add it to --sum-columns.'
    )


def index_warnings(weather: pd.DataFrame) -> list[str]:
    """Warn of monthly precipitation or PET that would distort a water balance.

    Deserts and polar stations are real, so an index is still computed. SPI needs no unit.
    """
    if "precip" not in weather or weather.shape[1] == 1:
        return []
    days = weather.index.days_in_month
    doubts = [depth_doubt(weather["precip"] / days, "precipitation", "precip")]
    if "pet" in weather and weather["pet"].mean() >= 0 and not _is_polar(weather["pet"]):
        doubts.append(depth_doubt(weather["pet"] / days, "PET", "pet"))
    return [doubt[0].upper() + doubt[1:] for doubt in doubts if doubt]


def _is_polar(pet: pd.Series) -> bool:
    """Say whether a low monthly PET is explained by a cold climate, and not by a wrong unit."""
    usual = pet.groupby(pet.index.month).mean()
    small = pet.mean() < 30 * _USUAL_DEPTHS["PET"][0]
    summer = usual.max() > _USUAL_DEPTHS["PET"][1]  # too much to be mm a day
    return bool(small and (summer or (usual < 0.01).sum() >= _FROZEN_MONTHS))


def check_pet_sign(pet: pd.Series, column: str) -> None:
    """Raise InputError if PET is negative on average, as in ERA5. A little dew is accepted."""
    if pet.mean() < 0:
        raise InputError(
            f'the PET in "{column}" is negative on average, as ERA5 gives it. Change its sign, or '
            "add its code for a missing value to --missing."
        )


def check_rain_sign(rain: pd.Series, column: str) -> None:
    if (rain < 0).any():
        raise InputError(
            f'the precipitation in "{column}" is negative, first on '
            f"{(rain < 0).idxmax():%Y-%m-%d}. Correct it, or add its code to --missing."
        )


def check_temperature(tmean: pd.Series, column: str) -> None:
    wrong = (tmean < _TEMPERATURES[0]) | (tmean > _TEMPERATURES[1])
    if not wrong.any():
        return
    remedy = "Correct it, or add its code to --missing."
    if 180 < tmean.quantile(0.05) < 330 and tmean.std() < 25:
        remedy = f'That looks like kelvin: convert it, or name the column "{column} (K)".'
    elif tmean.between(120, 500).mean() > 0.02:
        remedy = "That looks like tenths of a degree: divide it by 10."
    elif tmean.between(_TEMPERATURES[1], 120).mean() > 0.02:
        remedy = f'That looks like Fahrenheit: convert it, or name the column "{column} (F)".'
    date = wrong.idxmax()
    raise InputError(
        f'the mean temperature from "{column}" is {tmean[date]:g} on {date:%Y-%m-%d}, and they '
        f"need degrees Celsius. {remedy}"
    )
