"""Warn of newer data that does not match the study's record, most often because of its units."""

import numpy as np
import pandas as pd

from hydroarena.calendars import date_text, shift
from hydroarena.diagnostics.screening.anomalies import is_amount, usual_level
from hydroarena.notes import Note

# Newer values must depart from the usual level this many times further than any stretch before.
_MARGIN = 1.3
_FEWEST_VALUES = 15
_LONGEST_STRETCH = {1: 5, 12: 24, 52: 104, 365: 730}


def rescaled_warning(old: pd.Series, new: pd.Series) -> str | None:
    """Warn if, on the dates that both cover, the newer values are the old ones in other units."""
    both = pd.concat([old, new], axis=1, join="inner").dropna().to_numpy()
    before, after = both[both.any(axis=1)].T
    if not len(before) or np.mean(np.isclose(before, after, 0.01, 0)) > 0.5:
        return None
    size = np.abs(after).mean()
    factor = after.sum() / before.sum() if before.sum() else 0.0
    if not 2 / 3 < factor < 1.5 and factor > 0 and _fits(factor * before, after, size):
        relation = f"{factor:.3g} times the study's values"
    elif len(before) > 2 and np.ptp(before) > 0:
        factor, offset = np.polyfit(before, after, 1)
        far = np.abs(after - before).mean() > before.std()
        if not (far and _fits(factor * before + offset, after, after.std())):
            return None
        relation = f"{factor:.3g} times the study's values {'plus' if offset > 0 else 'minus'} "
        relation += f"{abs(offset):.3g}"
    else:
        return None
    return Note(
        f'On the dates that they share, "{old.name}" in the newer data is {relation}. It may be '
        "in other units: convert it, or the forecast is wrong.",
        "other-units",
        column=old.name,
    )


def departure_warning(old: pd.Series, added: pd.Series, season_length: int) -> str | None:
    """Warn if the added values are unlike every stretch of that length in the study's record."""
    added = added.dropna()
    if added.empty or not _departs(old, added, season_length):
        return None
    usual = usual_level(old.reindex(old.index.append(added.index)), season_length)[len(old) :]
    return Note(
        f'"{old.name}" averages {added.mean():.4g} in the newer data from '
        f"{date_text(added.index[0], season_length)}, against {usual.mean():.4g} at that time of "
        "year in the study's record, which has no such change. It may be in other units, or its "
        "level has shifted: check it before you use the forecast.",
        "other-units",
        column=old.name,
    )


def _departs(old: pd.Series, added: pd.Series, season_length: int) -> bool:
    if is_amount(old) and added.min() >= 0:
        # Units multiply, and leave the dry dates as they are.
        old, added = np.log(old.where(old > 0)), np.log(added[added > 0])
    if added.empty or old.count() < _FEWEST_VALUES:
        return False
    whole = pd.concat([old, added])
    departures = whole.to_numpy() - usual_level(old.reindex(whole.index), season_length)
    past, now = departures[: len(old)][old.notna()], departures[len(old) :].mean()
    length = min(len(added), _LONGEST_STRETCH[season_length], len(past) // 5)
    stretches = np.convolve(past, np.ones(length) / length, "valid")
    tests = [(stretches, now)]
    following = shift(old.dropna().index.to_numpy()[-1:], 1, season_length)[0]
    if added.index[0] == following and len(added) == length:
        # Where a record has memory, its last value narrows what may follow.
        before, after = past[: len(stretches) - 1], stretches[1:]
        slope = before @ after / (before @ before or 1.0)
        tests.append((after - slope * before, now - slope * past[-1]))
    least = 0.01 * old.std()
    return any(
        abs(now) > _MARGIN * max((np.sign(now) * past).max(), 3 * past.std(), least)
        for past, now in tests
    )


def _fits(expected: np.ndarray, values: np.ndarray, size: float) -> bool:
    """Say whether the values match the expected ones, allowing for rounding after a conversion."""
    return bool(np.abs(values - expected).mean() <= 0.1 * size)
