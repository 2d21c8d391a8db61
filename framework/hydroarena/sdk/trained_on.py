"""Record the data that a pretrained model was trained on, and detect a study's record in it.

Stations are matched by their values, because names and units differ between sources. A station's
fingerprint has a digit for each month: the change in the logarithm of its mean since the month
before, in steps of 5%, modulo 4. Rounding and another unit leave nearly all digits as they are,
while even the next gauge on the same river changes most. The flow cannot be recovered from them.
"""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from hydroarena.sdk.history import History

_STEP, _DIGITS, _BLANK = 0.05, 4, 4
_LEAST_SHARE = 0.7  # of the digits that must agree
_BY_CHANCE = 0.35  # the share that agrees between two rivers of one region
_FALSE_MATCH = 1e-9  # the chance that is accepted for each station


@dataclass(frozen=True)
class Seen:
    """One station in a pretrained model's training data. Dates are written as in "1990-09-30"."""

    name: str
    first: str
    last: str
    fingerprint: str = field(repr=False)


@dataclass(frozen=True)
class TrainedOn:
    """The data that a pretrained model has learnt from.

    A study does not choose a model that was trained on its validation or test dates. If the
    stations are not known, the model can be chosen, and the verdict warns of the doubt.

    Args:
        corpus: A few words that name the data, such as "CAMELS-GB".
        stations: Each station in the corpus, or None if they are not known. `of` fills this in.

    Examples:
        >>> TrainedOn("public series that its makers do not list").last_date is None
        True
    """

    corpus: str
    stations: tuple[Seen, ...] | None = field(default=None, repr=False)

    @classmethod
    def of(cls, corpus: str, series: Mapping[str, pd.Series]) -> TrainedOn:
        """Describe training data from the stations' records.

        Args:
            corpus: A few words that name the data.
            series: Each station's daily or monthly values, by the station's name.

        Examples:
            >>> flow = pd.Series(np.arange(1.0, 25), pd.date_range("1990", periods=24, freq="MS"))
            >>> TrainedOn.of("my gauges", {"upper": flow}).last_date
            '1991-12-01'
        """
        stations = []
        for name, values in series.items():
            first, last = values.first_valid_index(), values.last_valid_index()
            if first is not None:
                digits = _digits(_monthly_means(values.loc[first:last])[1])
                text = (digits + ord("0")).tobytes().decode()
                stations.append(Seen(name, f"{first:%Y-%m-%d}", f"{last:%Y-%m-%d}", text))
        return cls(corpus, tuple(stations))

    @property
    def last_date(self) -> str | None:
        """The last date in the training data, or None if it is not known."""
        return max((station.last for station in self.stations or ()), default=None)

    def to_json(self) -> str:
        """Return the description as text, to be kept beside a model's weights."""
        stations = None if self.stations is None else [vars(seen) for seen in self.stations]
        return json.dumps({"corpus": self.corpus, "stations": stations})

    @classmethod
    def from_json(cls, text: str) -> TrainedOn:
        """Rebuild the description from JSON.

        Args:
            text: What `to_json` returned.
        """
        stored = json.loads(text)
        stations = stored["stations"]
        return cls(stored["corpus"], stations and tuple(Seen(**seen) for seen in stations))


def matches(trained_on: TrainedOn, history: History) -> list[Seen]:
    """Return the training stations whose values match this record's, in any unit."""
    from scipy.special import bdtrc

    found = []
    for first, digits in _fingerprints(history):
        for station in trained_on.stations or ():
            theirs = np.frombuffer(station.fingerprint.encode(), np.uint8) - ord("0")
            lead = int((np.datetime64(station.first[:7]) - first).astype(int))
            ours, theirs = digits[max(lead, 0) :], theirs[max(-lead, 0) :]
            ours, theirs = ours[: len(theirs)], theirs[: len(ours)]
            both = (ours != _BLANK) & (theirs != _BLANK)
            count, same = int(both.sum()), int((ours == theirs)[both].sum())
            if same > _LEAST_SHARE * count and bdtrc(same - 1, count, _BY_CHANCE) < _FALSE_MATCH:
                found.append(station)
    return list(dict.fromkeys(found))


def comparable(history: History) -> bool:
    """Say whether the record can be fingerprinted. That needs daily or monthly values."""
    return history.days is not None or history.season_length in (12, 365)


def _fingerprints(history: History) -> Iterable[tuple[np.datetime64, np.ndarray]]:
    """Yield the record's first month and fingerprint, taking months as means and as totals."""
    if not comparable(history):
        return
    series = history.target if history.balance is None else history.balance
    series = series if history.days is None else history.days.iloc[:, 0]
    months, means = _monthly_means(series)
    yield months[0], _digits(means)
    if len(months) == len(series):
        yield months[0], _digits(means / _lengths(months))


def _monthly_means(series: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """Return each month from the first to the last, and its mean if none of its days is missing."""
    dated = series.index.to_numpy().astype("datetime64[M]")
    months, places = np.arange(dated[0], dated[-1] + 1), (dated - dated[0]).astype(int)
    counts, sums = np.bincount(places), np.bincount(places, series.to_numpy(float))
    needed = _lengths(months) if counts.max() > 1 else 1
    return months, np.where(counts == needed, sums / needed, np.nan)


def _lengths(months: np.ndarray) -> np.ndarray:
    return ((months + 1).astype("datetime64[D]") - months.astype("datetime64[D]")).astype(int)


def _digits(means: np.ndarray) -> np.ndarray:
    changes = np.diff(np.log(np.where(means > 0, means, np.nan)), prepend=np.nan)
    # A change of less than one step would have the same digit in every steady river.
    telling = np.isfinite(changes) & (np.abs(changes) > _STEP)
    steps = np.floor(np.where(telling, changes, 0) / _STEP)
    return np.where(telling, steps % _DIGITS, _BLANK).astype(np.uint8)
