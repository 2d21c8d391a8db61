"""Detect series that are moving sums or means, such as an SPEI-12 that was computed elsewhere.

The change in a sum of N steps is the value that enters less the one that leaves. So each change
comes back with the opposite sign N steps later, a correlation of -1/2 at that lag alone.
"""

import numpy as np
import pandas as pd

from hydroarena.calendars import STEP_NAMES
from hydroarena.diagnostics.screening.anomalies import anomalies, correlation

_SHORTEST = 3  # two-step sums look like a natural recession
_LONGEST = {1: 15, 12: 60, 52: 104, 365: 366}
_FEWEST_VALUES = 30
_ECHO = -0.3
_STANDARD_ERRORS = 3.0


def window_of(series: pd.Series, season_length: int) -> int | None:
    """Return the window length if the series behaves like a moving sum, and otherwise None."""
    if series.count() < _FEWEST_VALUES:
        return None
    levels = anomalies(series, season_length)
    if np.nanstd(levels) <= 0.02 * series.std() or correlation(levels, 1) < 0.4:
        return None
    changes = np.diff(levels)
    count = int(np.isfinite(changes).sum())
    if count < _FEWEST_VALUES or (memory := correlation(changes, 1)) < -0.25:
        return None
    # Persistence in the summed values would smear the echo over the neighbouring lags.
    surprises = changes[1:] - memory * changes[:-1]
    lags = np.arange(1, min(_LONGEST[season_length], count // 4) + 2)
    echoes = np.array([correlation(surprises, lag) for lag in lags.tolist()])
    at = _SHORTEST - 1 + int(echoes[_SHORTEST - 1 : -1].argmin())
    strong = echoes[at] < min(_ECHO, -_STANDARD_ERRORS / np.sqrt(count))
    alone = min(echoes[at - 1], echoes[at + 1]) > echoes[at] / 2
    return int(lags[at]) if strong and alone else None


def overlap_warning(series: pd.Series, season_length: int) -> str | None:
    window = window_of(series, season_length)
    if window is None:
        return None
    return (
        f'"{series.name}" behaves like overlapping {window}-{STEP_NAMES[season_length]} sums or '
        f"means. {_what_overlap_gives(window, season_length)} If it is a drought index, add "
        f"--own-index {window}."
    )


def own_index_warning(index: pd.Series, scale: int, season_length: int) -> str | None:
    """Warn of overlap in a user's own index, or of a wrong scale, mean or spread."""
    step, found = STEP_NAMES[season_length], window_of(index, season_length)
    parts = [_what_overlap_gives(scale, season_length)] * (scale > 1)
    if found not in (None, scale):
        parts.append(f"It behaves like {found}-{step} sums, however: check --own-index.")
    if abs(index.mean()) > 0.5 or not 2 / 3 < index.std() < 1.5:
        parts.append(
            f"Its mean is {index.mean():.3g} and its standard deviation {index.std():.3g}, but "
            "the drought classes hold only for about 0 and 1."
        )
    return " ".join([f'"{index.name}" is a {scale}-{step} index.', *parts]) if parts else None


def _what_overlap_gives(window: int, season_length: int) -> str:
    """Explain in a sentence how low an RMSE the overlap of moving sums allows without any skill.

    A sum of N independent values, of which one is unknown, keeps 1/N of its variance.
    """
    step = STEP_NAMES[season_length]
    return (
        f"One {step} ahead, {window - 1} of the {window} {step}s "
        f"{'is' if window == 2 else 'are'} already known. That alone allows an RMSE of "
        f"{window**-0.5:.3f} standard deviations, so a good score need not mean that the coming "
        f"{step} is foreseen."
    )
