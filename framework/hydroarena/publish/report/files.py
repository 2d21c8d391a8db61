"""A chart as an SVG or PNG file for a paper, drawn by matplotlib at a journal's column widths."""

import io
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib import font_manager, style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hydroarena.publish.report.chart import Band, Chart, Dots, Line, Mark
from hydroarena.publish.tables import one_line

_INCHES = {"wide": (7.2, 2.9), "half": (3.6, 3.1), "equal": (3.6, 3.8), "small": (3.6, 2.3)}
_SMALL_LABELS = {"qq": "Standardised error", "histogram": "Number of errors"}
_POINTS = 0.7  # in a pixel of the page
_DPI = 300
# DejaVu comes with matplotlib and has Persian and Arabic. The others serve if they are installed.
_FONTS = ("DejaVu Sans", "Noto Sans Arabic", "Noto Sans CJK JP", "Microsoft YaHei", "Segoe UI")
_STYLE = {
    "font.size": 8,
    "text.parse_math": False,  # "$x$" is a column's name
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "axes.axisbelow": True,
    "svg.hashsalt": "hydroarena",  # the same chart gives the same bytes
}


def figure_files(chart: Chart, formats: Sequence[str]) -> Iterator[tuple[str, bytes]]:
    """The file's content in each format. The caller's matplotlib settings play no part."""
    installed = font_manager.get_font_names()
    fonts = {"font.family": [font for font in _FONTS if font in installed]}
    for kind in formats:
        content = io.BytesIO()
        with style.context(["default", _STYLE | fonts]), warnings.catch_warnings(action="ignore"):
            undated = {"Date": None} if kind == "svg" else None
            figure_of(chart).savefig(
                content, format=kind, dpi=_DPI, bbox_inches="tight", metadata=undated
            )
        yield kind, content.getvalue()


def figure_of(chart: Chart) -> Figure:
    size = _INCHES.get(chart.shape, (3.6, 1.1 + 0.16 * len(chart.y.ticks)))
    figure = Figure(figsize=size, layout="constrained")
    axes = figure.subplots()
    legend = [
        (handle, label) for mark in chart.marks for handle, label in [_draw(mark, axes)] if label
    ]
    for axis, wanted in ((axes.xaxis, chart.x), (axes.yaxis, chart.y)):
        axis.set_ticks([at for at, _ in wanted.ticks], [one_line(t) for _, t in wanted.ticks])
        axis.set_label_text(one_line(wanted.label))
    axes.set(xlim=(chart.x.low, chart.x.high), ylim=(chart.y.low, chart.y.high))
    if chart.shape == "small":  # in the page, the caption right below names this axis
        axes.set_ylabel(_SMALL_LABELS.get(chart.name, chart.title))
    if chart.grid:
        axes.grid(axis="y", color="#e8ebee", linewidth=0.5)
    else:
        axes.spines["left"].set_visible(False)
    if chart.shape == "equal":
        axes.set_aspect("equal")
        for line in axes.lines:  # the observed point of a Taylor diagram lies on the axis
            line.set_clip_on(False)
    if legend:
        handles, labels = zip(*legend, strict=True)
        columns = 6 if chart.shape == "wide" else 2
        key = figure.legend(
            handles, ["-"] * len(labels), loc="outside upper center", ncols=columns, frameon=False
        )
        # Set afterwards, because a legend drops a label that starts with an underscore.
        for text, label in zip(key.get_texts(), labels, strict=True):
            text.set(text=one_line(label), fontsize=7)
    return figure


def _draw(mark: Mark, axes: Axes) -> tuple[Any, str]:
    """What stands for the mark in the legend, and its label there."""
    if isinstance(mark, Line):
        dashes = (0, mark.dashes) if mark.dashes else "-"
        look: dict[str, Any] = {
            "linewidth": _POINTS * mark.width,
            "linestyle": dashes,
            "solid_capstyle": "butt",
        }
        return axes.plot(mark.x, mark.y, color=mark.colour, **look)[0], mark.label
    if isinstance(mark, Band):
        x, low, high = np.broadcast_arrays(mark.x, mark.low, mark.high)
        fill = axes.fill_between(x, low, high, color=mark.colour, alpha=mark.opacity, linewidth=0)
        return fill, mark.label
    if isinstance(mark, Dots):
        edge = 1.0 if mark.hollow else 0.0
        [dots] = axes.plot(mark.x, mark.y, "o", color=mark.colour, alpha=mark.opacity)
        dots.set(markersize=_POINTS * mark.size - edge, markeredgewidth=edge)
        dots.set_markerfacecolor("white" if mark.hollow else mark.colour)
        return dots, mark.label
    side = {"start": "left", "middle": "center", "end": "right"}[mark.anchor]
    axes.text(mark.x, mark.y, one_line(mark.text), ha=side, va="center", size=7)
    return None, ""
