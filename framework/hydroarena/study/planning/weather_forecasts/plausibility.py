"""Check that weather forecasts are of the same size as the observed weather."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hydroarena import calendars
from hydroarena.errors import InputError
from hydroarena.sdk.weather_forecasts import WeatherForecasts

_MOST_BIAS = 4.0  # the factor by which a weather model's rain may be off
_ARCHIVE = 180  # days, which no spell of unusual weather outlasts
# The standard deviations of the observed anomalies by which a temperature may be off.
_MOST_DEVIATIONS = {"archive": 2.5, "issue": 4.0}


def size_notes(
    forecasts: WeatherForecasts, observed: pd.DataFrame, converted: list[bool], file: str
) -> list[str]:
    """Refuse weather forecasts whose size shows other units, and note those that are doubtful.

    `converted` says for each column whether both files state its unit.
    """
    empty = replace(forecasts, issued=forecasts.issued[:0], values=forecasts.values[:0])
    climate, notes = empty.correction(observed), []
    dates = calendars.later(forecasts.issued[:, None], np.arange(forecasts.values.shape[2]))
    for column, name in enumerate(forecasts.columns):
        values, normals = forecasts.values[..., column], climate.normals[:, column]
        given, past = dates[np.isfinite(values).any(axis=1)], observed[name].dropna()
        if not len(given):
            raise InputError(f'{file} has no value for "{name}". Fill that column in, or drop it.')
        mean = float(np.nanmean(values, dtype=float))
        usual = normals[calendars.seasons_of(given, len(normals))].mean()
        long = len(np.unique(given)) * (30 if forecasts.monthly else 1) >= _ARCHIVE
        if climate.amounts[column]:
            wet, dry = mean > _MOST_BIAS * usual, mean < usual / _MOST_BIAS
            beyond_record = mean > past.max()
            # In metres, even a dry spell's forecast has tiny values that are not zero.
            doubtful = wet or (dry and (long or 0 < np.nanmax(values) < usual / 10))
            certain = doubtful and (long or beyond_record)
        else:
            spread = (
                past - normals[calendars.seasons_of(past.index.to_numpy(), len(normals))]
            ).std()
            limit = _MOST_DEVIATIONS["archive" if long else "issue"] * spread
            doubtful = abs(mean - usual) > max(limit, 0.25 * past.std())
            certain = doubtful and not past.quantile(0.1) <= mean <= past.quantile(0.9)
            certain &= long or not past.min() - spread <= mean <= past.max() + spread
        finding = f'"{name}" averages {mean:.4g}, against {usual:.4g} observed at that time of year'
        if certain and not converted[column]:
            raise InputError(
                f"{file}: {finding}, so it seems to be in other units. Convert it, or state its "
                'unit in the header, as in "precip (m)", and the record\'s with --units.'
            )
        if doubtful:
            notes.append(f"{finding}. Check that it is in the record's units")
    return notes
