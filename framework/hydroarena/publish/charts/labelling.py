"""Puts names beside dots, clear of each other and of the dots."""

from collections.abc import Sequence
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from hydroarena.publish.charts.axes import Axis
from hydroarena.publish.charts.chart import Line, Text

# In em. The page keeps a wide chart at least this large, so names that fit here fit there.
_WIDE = (56.0, 36.0)
_LETTER, _LINE, _DOT = 0.6, 1.15, 0.4
_Box = tuple[float, float, float, float]  # left, right, bottom, top


def labels(
    names: Sequence[str],
    xs: ArrayLike,
    ys: ArrayLike,
    x: Axis,
    y: Axis,
    colour: str,
    size: tuple[float, float] = _WIDE,
) -> list[Text | Line]:
    """Put each name at the nearest free place, with a line to its dot if it had to move.

    `size` is the least width and height at which the chart is drawn, in em.
    """
    width, height = size
    dots = list(zip(width * x.share(xs), height * y.share(ys), strict=True))
    taken: list[_Box] = [(a - _DOT, a + _DOT, b - _DOT, b + _DOT) for a, b in dots]
    shifts = product((0.6, -0.6, 2, -2, 4, -4, 7, -7), np.arange(-20, 21) * _LINE / 3)
    nearest_first = sorted(shifts, key=lambda shift: np.hypot(*shift))
    marks: list[Text | Line] = []
    for name, (a, b) in zip(names, dots, strict=True):
        boxes = {(dx, dy): _box(name, a + dx, b + dy, dx > 0) for dx, dy in nearest_first}
        free = (shift for shift, box in boxes.items() if _is_free(box, taken, size))
        dx, dy = next(free, nearest_first[0])
        taken.append(boxes[dx, dy])
        across = x.low + x.span * np.array([a, a + dx]) / width
        up = y.low + y.span * np.array([b, b + dy]) / height
        if np.hypot(dx, dy) > 0.8:
            marks.append(Line(across, up, colour, 0.8))
        marks.append(Text(across[1], up[1], name, "start" if dx > 0 else "end"))
    return marks


def _box(name: str, at: float, middle: float, rightwards: bool) -> _Box:
    length = _LETTER * len(name) + 0.3
    left = at if rightwards else at - length
    return left, left + length, middle - _LINE / 2, middle + _LINE / 2


def _is_free(box: _Box, taken: Sequence[_Box], size: tuple[float, float]) -> bool:
    left, right, bottom, top = box
    if left < 0 or right > size[0] or bottom < 0 or top > size[1]:
        return False
    return not any(left < r and a < right and bottom < t and b < top for a, r, b, t in taken)
