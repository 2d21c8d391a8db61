"""Classify index values and find drought events, after McKee, Doesken and Kleist (1993)."""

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
"""The limits between classes. A value on a limit belongs to the class further from normal."""

_ONSET = -1.0


def class_numbers(values: np.ndarray) -> np.ndarray:
    """Number each index value by its drought class.

    Args:
        values: Values of a standardised index, in an array of any shape.

    Returns:
        Each class's position in `CLASS_NAMES`, from 0 (extreme drought) to 6, and -1 for NaN.

    Examples:
        >>> drought.class_numbers([-2.0, 0.3, np.nan]).tolist()
        [0, 3, -1]
    """
    values = np.asarray(values, dtype=float)
    dry = np.searchsorted(CLASS_BREAKS, values, side="left")
    wet = np.searchsorted(CLASS_BREAKS, values, side="right")
    return np.where(np.isnan(values), -1, np.where(values < 0, dry, wet))


def classes(index: pd.Series) -> pd.Series:
    """Name the drought class of each index value.

    Args:
        index: Values of a standardised index, such as SPEI.

    Returns:
        An ordered categorical Series of `CLASS_NAMES`, on the same dates.

    Examples:
        >>> drought.classes(pd.Series([-1.7, 0.3])).tolist()
        ['severe drought', 'near normal']
    """
    numbers = class_numbers(index.to_numpy(dtype=float, na_value=np.nan))
    named = pd.Categorical.from_codes(numbers, CLASS_NAMES, ordered=True)
    return pd.Series(named, index.index, name=index.name)


def events(index: pd.Series) -> pd.DataFrame:
    """Find the drought events in a monthly index.

    An event starts when the index reaches -1 or below, and lasts until the index turns positive.

    Args:
        index: Monthly values of a standardised index, such as SPEI.

    Returns:
        A row for each event. The columns are `start` and `end` (its first and last month),
        `duration` (months), `severity` (minus the sum of the index), `peak` (the lowest value) and
        `complete`, which is false where a gap or an end of the record may hide part of the event.

    Examples:
        >>> index = pd.Series([0.2, -1.5, -0.5, 0.4], pd.date_range("2001", periods=4, freq="MS"))
        >>> drought.events(index)[["duration", "severity", "peak"]].to_dict("records")
        [{'duration': 2, 'severity': 2.0, 'peak': -1.5}]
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
