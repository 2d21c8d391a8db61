"""Draws a chart on matplotlib Axes, where it can be restyled, and as a PDF."""

from __future__ import annotations

import io
import math
from typing import TYPE_CHECKING, Any

import numpy as np

from hydroarena.publish.charts.axes import Axis
from hydroarena.publish.charts.chart import Band, Chart, Dots, Line, Text
from hydroarena.publish.tables import one_line

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POINTS = 0.75  # in a pixel, the unit of the marks' sizes
_MOST_ABOVE, _MOST_BESIDE = 8, 18  # entries of a legend, and of one of its columns
_ANCHORS = {"start": "left", "middle": "center", "end": "right"}


def draw(chart: Chart, ax: Axes) -> Axes:
    """Draw the chart in the data's own coordinates, so that more can be plotted over it."""
    handles = {}
    for order, mark in enumerate(chart.marks):
        if isinstance(mark, Text):
            place = {"ha": _ANCHORS[mark.anchor], "va": "center", "fontsize": "small"}
            ax.text(mark.x, mark.y, _literal(mark.text), zorder=3, **place)  # type: ignore[arg-type]
        else:
            handles[mark] = _drawn(mark, ax)
            handles[mark].set(label=_literal(mark.label), zorder=1 + order / len(chart.marks))
    _set_axis(ax, "x", chart.x, chart.x.label)
    _set_axis(ax, "y", chart.y, chart.side_label)
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines["left"].set_visible(bool(chart.y.ticks))
    ax.grid(axis="y", color="#e8ebee")
    ax.set_axisbelow(True)
    if chart.shape == "equal":
        ax.set_aspect("equal")
    if chart.keyed:
        _add_legend(chart, ax, [handles[mark] for mark in chart.keyed])
    return ax


def _add_legend(chart: Chart, ax: Axes, handles: list[Any]) -> None:
    """Put the legend above the Axes or, if it is long, to their right."""
    from matplotlib.font_manager import FontProperties

    names = [_literal(mark.label) for mark in chart.keyed]
    look: dict[str, Any] = {"frameon": False, "fontsize": "small", "borderaxespad": 0}
    look |= {"columnspacing": 1, "handletextpad": 0.4, "handlelength": 1.6}
    if len(names) > _MOST_ABOVE:
        look |= {"loc": "center left", "bbox_to_anchor": (1.02, 0.5)}
        columns = math.ceil(len(names) / _MOST_BESIDE)
    else:
        look |= {"loc": "lower left", "bbox_to_anchor": (0, 1)}
        letter = 0.55 * FontProperties(size="small").get_size_in_points() * ax.figure.dpi / 72
        room = ax.bbox.width / letter - max((len(text) for _, text in chart.y.ticks), default=0)
        columns = max(int(room / (max(map(len, names)) + 4)), 1)
    ax.legend(handles, names, ncols=columns, **look)


def inches(chart: Chart) -> tuple[float, float]:
    """Return a figure's size in inches: a journal's double or single column, plus the legend."""
    heights = {"wide": 2.6, "rows": 0.6 + 0.19 * len(chart.y.ticks), "small": 2.2}
    height = heights.get(chart.shape, 2.8)
    if chart.shape == "equal":
        height = 0.6 + 3 * chart.y.span / chart.x.span
    if len(chart.keyed) > _MOST_ABOVE:
        return 7.2, max(1.2 * height, 3.2)
    across = 5 if chart.shape == "wide" else 2
    return 7.2 if chart.shape == "wide" else 3.6, height + 0.16 * np.ceil(len(chart.keyed) / across)


def as_pdf(chart: Chart) -> bytes:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    file = io.BytesIO()
    with rc_context({"font.size": 8.5, "pdf.fonttype": 42}):  # journals refuse Type 3 fonts
        figure = Figure(inches(chart), layout="constrained")
        draw(chart, figure.add_subplot())
        figure.savefig(file, format="pdf", bbox_inches="tight", metadata={"CreationDate": None})
    return file.getvalue()


def _drawn(mark: Line | Band | Dots, ax: Axes) -> Any:
    if isinstance(mark, Band):
        x, low, high = _floats(mark.x, mark.low, mark.high)
        return ax.fill_between(x, low, high, color=mark.colour, alpha=mark.opacity, linewidth=0)
    look: dict[str, Any] = {"color": mark.colour}
    if isinstance(mark, Line):
        look |= {"linewidth": _POINTS * mark.width, "linestyle": (0, mark.dashes or ())}
    else:
        look |= {"linestyle": "", "marker": "o", "alpha": mark.opacity}
        look |= {"markersize": _POINTS * mark.size, "markeredgewidth": 0}
        if mark.hollow:
            look |= {"markerfacecolor": "white", "markeredgewidth": 1.1}
    return ax.plot(*_floats(mark.x, mark.y), **look)[0]


def _set_axis(ax: Axes, which: str, axis: Axis, label: str) -> None:
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    own = ax.xaxis if which == "x" else ax.yaxis
    if axis.scale == "log":
        ax.set(**{f"{which}scale": "log"})
    if axis.scale == "date":  # both count days from 1970
        own.axis_date()
        own.set_major_locator(locator := AutoDateLocator(minticks=3, maxticks=8))
        own.set_major_formatter(ConciseDateFormatter(locator))
    else:
        own.set_ticks([at for at, _ in axis.ticks], [_literal(text) for _, text in axis.ticks])
    ax.set(**{f"{which}lim": (axis.low, axis.high), f"{which}label": _literal(label)})
    own.label.set_wrap(True)


def _floats(*values: Any) -> list[np.ndarray]:
    return list(np.broadcast_arrays(*(np.atleast_1d(np.asarray(v, dtype=float)) for v in values)))


def _literal(text: str) -> str:
    """Keep a name with dollar signs from being read as mathematics."""
    return one_line(text).replace("$", r"\$")
