"""What a figure shows, as plain values. `svg` and `drawing` draw it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from hydroarena.publish.charts.axes import Axis
from hydroarena.publish.charts.colours import BLUE, INK

_UNLABELLED = {"qq": "Standardised error", "histogram": "Number of errors"}


@dataclass(frozen=True, eq=False)
class Line:
    """A line that breaks at NaN. `dashes` are lengths on and off, in line widths."""

    x: ArrayLike
    y: ArrayLike
    colour: str = INK
    width: float = 1.4
    dashes: tuple[float, ...] = ()
    label: str = ""


@dataclass(frozen=True, eq=False)
class Band:
    x: ArrayLike
    low: ArrayLike
    high: ArrayLike
    colour: str = BLUE
    opacity: float = 0.18
    label: str = ""


@dataclass(frozen=True, eq=False)
class Dots:
    x: ArrayLike
    y: ArrayLike
    colour: str = BLUE
    size: float = 7
    hollow: bool = False
    opacity: float = 1
    label: str = ""
    tip: str = ""
    """The tooltip shown under the pointer."""


@dataclass(frozen=True)
class Text:
    x: float
    y: float
    text: str
    anchor: Literal["start", "middle", "end"] = "middle"


Mark = Line | Band | Dots | Text


@dataclass(frozen=True, eq=False)
class Chart:
    name: str
    """A word or two for the chart's file name."""
    title: str
    caption: str
    x: Axis
    y: Axis
    marks: Sequence[Mark]
    shape: Literal["wide", "half", "rows", "equal", "small"] = "half"
    """The chart's proportions. "rows" grows with its y ticks; "equal" gives both axes one scale."""

    @property
    def side_label(self) -> str:
        """The y axis's label in a file, which has no caption to explain the axis."""
        return self.y.label or _UNLABELLED.get(
            self.name, self.title if self.shape == "small" else ""
        )

    @property
    def keyed(self) -> list[Line | Band | Dots]:
        """The marks that the legend names, in its order."""
        return [mark for mark in self.marks if not isinstance(mark, Text) and mark.label]


def segments(starts: ArrayLike, ends: ArrayLike) -> np.ndarray:
    """Interleave starts, ends and NaN into one coordinate of a `Line` of separate strokes."""
    return np.column_stack(np.broadcast_arrays(starts, ends, np.nan)).ravel()
