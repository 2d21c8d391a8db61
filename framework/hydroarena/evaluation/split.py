"""The chronological split, and the validation folds inside the training period.

    | first fit | warm-up | fold 1 | fold 2 | fold 3 | held out | test
    0          20%       40%                                   100% of training

Tuning sees the numbered folds. The warm-up only supplies out-of-sample errors from before the
first fold, which hybrids, bias corrections and the ensemble need.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from hydroarena.calendars import STEP_NAMES
from hydroarena.errors import InputError

_FEWEST_TRAINING = {1: 20, 12: 48, 52: 104, 365: 548}
_FIRST_FIT = {1: 8, 12: 24, 52: 52, 365: 365}
_FEWEST_TEST = 3


@dataclass(frozen=True)
class Block:
    """A period, positions `start` to `stop - 1`, forecast by a model fitted on all before it."""

    start: int
    stop: int

    @property
    def origins(self) -> np.ndarray:
        return np.arange(self.start - 1, self.stop - 1)


@dataclass(frozen=True)
class Split:
    warm_up: Block
    folds: tuple[Block, ...]
    held_out: Block
    test: Block
    """The test period. For a real forecast, it runs on to the step after the record."""

    @property
    def tuning(self) -> Block:
        return Block(self.folds[0].start, self.held_out.start)

    @property
    def validation(self) -> Block:
        return Block(self.folds[0].start, self.test.start)

    def refits(self, every: int | None) -> list[Block]:
        """Cut the test period into blocks of `every` steps, each with a fit of its own."""
        edges = range(self.test.start, self.test.stop, every or self.test.stop)
        return [Block(*pair) for pair in pairwise([*edges, self.test.stop])]


def first_test_date(dates: pd.DatetimeIndex, test: float | int | str) -> pd.Timestamp:
    """Return the test period's first date, from `test`: a share, a number of steps or a date."""
    if isinstance(test, str):
        position = int(dates.searchsorted(pd.Timestamp(test)))
    else:
        # A share is rounded up, as scikit-learn does, but 0.3 x 100 is 30 whatever the last digit.
        steps = test if isinstance(test, int) else math.ceil(round(test * len(dates), 6))
        position = len(dates) - steps
    if not 0 < position < len(dates):
        raise InputError(
            f"--test {test} leaves no {'training' if position <= 0 else 'test'} period in a "
            f"record of {len(dates)} values, from {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}. "
            "Give a share such as 0.2, a smaller number of steps, or a date inside the record."
        )
    return dates[position]


def lay_out(
    observed: np.ndarray,
    train_end: int,
    season_length: int,
    folds: int,
    horizon: int,
    future: bool = False,
) -> Split:
    """Split a record into warm-up, folds and test period. The first `train_end` steps are training.

    Folds hold equal numbers of observed values, so that none falls inside a long gap.
    """
    known = np.flatnonzero(observed[:train_end])
    steps = f"{STEP_NAMES[season_length]}s"
    if len(known) < _FEWEST_TRAINING[season_length]:
        raise InputError(
            f"the record is too short: its training period has {len(known)} {steps} with a "
            f"value, and needs {_FEWEST_TRAINING[season_length]}. Use a longer record or a "
            "smaller --test."
        )
    least = _FIRST_FIT[season_length]
    warm_up = max(round(0.2 * len(known)), least)
    first = max(round(0.4 * len(known)), least + least // 4)
    if len(known) - first < 2 * (folds + 1):
        raise InputError(f"the training period is too short for {folds} folds. Lower --folds.")
    cuts = np.linspace(first, len(known), folds + 2).round().astype(int)[:-1]
    edges = [int(known[cut]) for cut in (warm_up, *cuts)] + [train_end]
    blocks = [Block(*pair) for pair in pairwise(edges)]
    test = Block(train_end, len(observed) + future)
    split = Split(blocks[0], tuple(blocks[1:-1]), blocks[-1], test)

    longest = int(cuts[-1] - cuts[0]) - 5
    if not future:
        tested = np.flatnonzero(observed[train_end:])
        if len(tested) < _FEWEST_TEST:
            raise InputError(
                f"the test period has {len(tested)} {steps} with a value, and needs "
                f"{_FEWEST_TEST}. Use a larger --test."
            )
        longest = min(longest, int(tested[-_FEWEST_TEST]) + 1)
    if horizon > max(longest, 1):
        raise InputError(
            f"the test and validation periods are too short to score {horizon} {steps} ahead. "
            f"Use --horizon {max(longest, 1)} or less, or a longer record."
        )
    return split
