"""PET from temperature alone, by the formula that Oudin et al. (2005) made for runoff models."""

import numpy as np
import pandas as pd

_SOLAR_CONSTANT = 118.08  # MJ/m2 a day
_LATENT_HEAT = 2.45  # MJ/kg


def oudin(tmean: pd.Series, latitude: float, monthly: bool) -> pd.Series:
    """Compute Oudin's PET in mm per step: Ra (T + 5) / (100 x the latent heat), and 0 below -5 °C.

    Each value depends on its own date alone, so later years cannot leak into it.
    """
    dates = steps = tmean.index.unique().sort_values()
    if monthly:
        dates = pd.date_range(dates[0], dates[-1] + pd.offsets.MonthEnd(), unit="us")
    angle = 2 * np.pi * dates.day_of_year.to_numpy() / 365
    # Ra, the radiation above the atmosphere, is FAO-56's equation 21.
    phi, declination = np.radians(latitude), 0.409 * np.sin(angle - 1.39)
    sunset = np.arccos(np.clip(-np.tan(phi) * np.tan(declination), -1, 1))
    exposure = sunset * np.sin(phi) * np.sin(declination)
    exposure += np.cos(phi) * np.cos(declination) * np.sin(sunset)
    radiation = _SOLAR_CONSTANT / np.pi * (1 + 0.033 * np.cos(angle)) * exposure
    radiation = np.add.reduceat(radiation, dates.searchsorted(steps))[
        steps.searchsorted(tmean.index)
    ]
    return ((tmean + 5).clip(lower=0) * radiation / (100 * _LATENT_HEAT)).rename("pet")
