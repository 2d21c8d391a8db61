"""Drought classes and drought events, after McKee, Doesken and Kleist (1993)."""

import numpy as np
import pandas as pd

from hydroarena.drought.months import Months

CLASS_NAMES = (
    "extreme drought",
    "severe drought",
    "moderate drought",
    "near normal",
    "moderately wet",
    "very wet",
    "extremely wet",
)
CLASS_BREAKS = (-2.0, -1.5, -1.0, 1.0, 1.5, 2.0)
"""The bounds between the classes. A value on one belongs to the class further from normal."""

_ONSET = -1.0


def class_numbers(values: np.ndarray) -> np.ndarray:
    """The position in `CLASS_NAMES` of each value's class, and -1 for NaN."""
    values = np.asarray(values, dtype=float)
    dry = np.searchsorted(CLASS_BREAKS, values, side="left")
    wet = np.searchsorted(CLASS_BREAKS, values, side="right")
    return np.where(np.isnan(values), -1, np.where(values < 0, dry, wet))


def classes(index: pd.Series) -> pd.Series:
    """The class of each value of an index, as an ordered categorical."""
    numbers = class_numbers(index.to_numpy(dtype=float, na_value=np.nan))
    named = pd.Categorical.from_codes(numbers, CLASS_NAMES, ordered=True)
    return pd.Series(named, index.index, name=index.name)


def events(index: pd.Series) -> pd.DataFrame:
    """The droughts in an index. One starts at -1 or below and lasts until it turns positive.

    The columns are `start` and `end` (the first and last month), `duration` (months), `severity`
    (minus the sum of the index), `peak` (its lowest value) and `complete`, which is false where a
    gap or an end of the record may hide a part of the drought.
    """
    months = Months.of(index, "index")
    values = months.take(index, "index")
    edges = np.flatnonzero(np.diff(values <= 0, prepend=False, append=False))
    spans = [
        (first + int(np.argmax(values[first:stop] <= _ONSET)), stop)
        for first, stop in edges.reshape(-1, 2)
        if values[first:stop].min() <= _ONSET
    ]
    starts, stops = np.array(spans, dtype=int).reshape(-1, 2).T
    known = np.pad(np.isfinite(values), 1)
    return pd.DataFrame(
        {
            "start": months.dates[starts].astype("datetime64[us]"),
            "end": months.dates[stops - 1].astype("datetime64[us]"),
            "duration": stops - starts,
            "severity": np.array([-values[start:stop].sum() for start, stop in spans]),
            "peak": np.array([values[start:stop].min() for start, stop in spans]),
            "complete": known[starts] & known[stops + 1],
        }
    )
