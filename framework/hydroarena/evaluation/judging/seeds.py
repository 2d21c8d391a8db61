"""Measure how much a task's results change with the random seed."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

Row = dict[str, Any]
_KEY = ("stratum", "issue_month", "model", "horizon")
COUNTS = ("times_chosen", "times_beats_baseline")


def spread_columns(metrics: Iterable[str]) -> list[str]:
    """Return the extra leaderboard columns of a study with several seeds."""
    return [*COUNTS, *(f"{name}_sd" for name in ("skill", *metrics))]


def add_spread(leaderboard: list[Row], by_seed: Sequence[Row], metrics: Sequence[str]) -> None:
    """Add counts and standard deviations over all seeds to each leaderboard row of the first.

    A score that any seed lacks has no standard deviation, since the others would understate it.
    """
    repeats = defaultdict(list)
    for row in by_seed:
        repeats[tuple(map(row.get, _KEY))].append(row)
    for row in leaderboard:
        rows = repeats[tuple(map(row.get, _KEY))]
        for count in COUNTS:
            row[count] = sum(bool(r[count.removeprefix("times_")]) for r in rows)
        for name in ("skill", *metrics):
            if all(name in r for r in rows):
                # Less the first value, so that equal scores give exactly zero.
                spread = np.std([r[name] - rows[0][name] for r in rows], ddof=1)
                if np.isfinite(spread):
                    row[f"{name}_sd"] = float(spread)
