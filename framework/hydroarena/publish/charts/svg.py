"""Draws a chart as SVG, inside a page or as a file. A PNG is that file, rasterised by resvg.

This is not left to matplotlib, whose figures have one fixed size. In a page only the lines stretch
here, while text keeps its size and stays text, so one drawing reads on a phone and a wide screen.
A report also holds about a hundred charts, and matplotlib takes 0.15 s for each against 1 ms here.
"""

import io
import textwrap
from itertools import groupby
from typing import Any
from unicodedata import east_asian_width

import numpy as np
from markupsafe import Markup, escape
from numpy.typing import ArrayLike

from hydroarena.publish.charts.chart import Band, Chart, Dots, Line, Text
from hydroarena.publish.tables import one_line

_ROW_HEIGHT = 1.65  # em
_LINE = 1.2  # em, between the lines of an axis's label
_FONT = 11  # pixels in a file, at 96 to the inch
_DPI = 300
# DejaVu comes with matplotlib, and has Persian and Arabic. Other scripts use the system's fonts.
_FAMILY = "DejaVu Sans, Verdana, sans-serif"
_PLOT_HEIGHTS = {"wide": 210, "half": 220, "small": 160}
_SAMPLES = {Line: "M0 6H22", Band: "M0 1H22V11H0z", Dots: "M15 6h.01"}


def in_page(chart: Chart | str) -> Markup:
    """Render a chart as an HTML `figure`. A text is shown as a remark in place of the chart."""
    if isinstance(chart, str):
        return Markup('<p class="note">{}</p>').format(chart)
    units = {"wide": 4000, "small": 500}.get(chart.shape, 1000)
    size = {
        "rows": f' style="height:{_ROW_HEIGHT * (len(chart.y.ticks) + 0.2):.1f}em"',
        "equal": f' style="aspect-ratio:{chart.x.span / chart.y.span:.3f}"',
    }.get(chart.shape, "")
    legend = "".join(
        f'<span><svg width="22" height="12">{sample}</svg><bdi>{escape(label)}</bdi></span>'
        for sample, label in _legend(chart)
    )
    return Markup(
        f'<figure class="{chart.shape}"><div class="plot">'
        f'<div class="key"><bdi>{escape(chart.y.label)}</bdi>{legend}</div>'
        f'<div style="margin-left:{_margin(chart):.1f}em"><div class="frame"{size}>'
        f'<svg role="img" aria-label="{escape(chart.title)}"><svg viewBox="0 0 {units} {units}" '
        f'preserveAspectRatio="none">{_lines(chart, units, units, digits=0)}</svg>'
        f"{_labels(chart, 100, 100, '%')}</svg></div>"
        f'<div class="under">{escape(chart.x.label)}</div></div></div>'
        f"<figcaption><b>{escape(chart.title)}.</b> {escape(chart.caption)}</figcaption></figure>"
    )


def as_svg(chart: Chart) -> str:
    """Render a chart as an SVG file 7.2 or 3.6 inches wide: a journal's double or single column."""
    side = _wrapped(chart.side_label, _PLOT_HEIGHTS.get(chart.shape, 250))
    left = round(_FONT * (_margin(chart) + 0.4 * bool(side) + _LINE * len(side)))
    full = 691 if chart.shape == "wide" else max(346, left + 250)  # long names need more
    width = full - left - 2 * _FONT
    height = _PLOT_HEIGHTS.get(chart.shape, round(_FONT * _ROW_HEIGHT * len(chart.y.ticks)))
    if chart.shape == "equal":
        height = round(width * chart.y.span / chart.x.span)

    legend, x, top = "", full, -12
    for sample, label in _legend(chart):
        length = round(27 + _FONT * (_ems(label) + 1))
        if x + length > full:
            x, top = max(min(left, full - length), 0), top + 16
        legend += f'<g transform="translate({x} {top})">{sample}{_text(label, 27, 6, "start")}</g>'
        x += length
    top += 22
    under = _wrapped(chart.x.label, width)
    tall = top + height + round(_FONT * (2 + 0.8 * bool(under) + _LINE * len(under)))
    bleed = 5 * (chart.shape == "equal")  # a Taylor diagram's observed point lies on the axis
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{full}" height="{tall}" '
        f'viewBox="0 0 {full} {tall}" font-family="{_FAMILY}" font-size="{_FONT}">'
        f'<rect width="{full}" height="{tall}" fill="#fff"/>{legend}'
        f'<clipPath id="plot"><rect width="{width}" height="{height + 1 + bleed}"/></clipPath>'
        f'<g transform="translate({left} {top})">'
        f'<g clip-path="url(#plot)">{_lines(chart, width, height, digits=2)}</g>'
        f"{_labels(chart, width, height)}{_stacked(under, width / 2, height + 2.7 * _FONT)}"
        f'<g transform="rotate(-90)">{_stacked(side, -height / 2, _FONT - left)}</g></g></svg>\n'
    )


def _wrapped(label: str, length: float) -> list[str]:
    """Break an axis's label into lines that fit beside an axis of this length, in pixels."""
    label, room = one_line(label), length / _FONT + 4  # a label may overhang by 2 em at each end
    letters = int(len(label) * room / (0.9 * _ems(label))) if label else 1
    return textwrap.wrap(label, letters, break_on_hyphens=False)


def _stacked(lines: list[str], x: float, y: float) -> str:
    return "".join(_text(line, x, y + _LINE * _FONT * row) for row, line in enumerate(lines))


def as_png(chart: Chart) -> bytes:
    from matplotlib import get_data_path
    from PIL import Image
    from resvg_py import svg_to_bytes

    font = f"{get_data_path()}/fonts/ttf/DejaVuSans.ttf"
    pixels, file = svg_to_bytes(as_svg(chart), zoom=_DPI / 96, font_files=[font]), io.BytesIO()
    Image.open(io.BytesIO(pixels)).convert("RGB").save(file, "png", dpi=(_DPI, _DPI))
    return file.getvalue()


def _lines(chart: Chart, width: int, height: int, digits: int) -> str:
    """Draw the grid, the marks and the x axis as SVG."""
    grid = "".join(f"M0 {height * (1 - chart.y.share(at)):.1f}H{width}" for at, _ in chart.y.ticks)
    ticks = (width * chart.x.share(at) for at, _ in chart.x.ticks)
    axis = "".join(f"M{at:.1f} {height}v{-height / 70:.0f}" for at in ticks)
    marks = [m for m in chart.marks if not isinstance(m, Text)]
    return (
        f'<g fill="none" stroke-linejoin="round"><path stroke="#e8ebee" d="{grid}"/>'
        f"{''.join(_drawn(m, _path(m, chart, width, height, digits)) for m in marks)}"
        f'<path stroke="#5b6770" stroke-width="1.2" d="M0 {height}H{width}{axis}"/></g>'
    )


def _labels(chart: Chart, width: int, height: int, unit: str = "") -> str:
    """Draw the tick labels and the `Text` marks as SVG."""
    x, y = chart.x, chart.y
    texts = [(Text(at, y.low, text), 0, 1.35) for at, text in x.ticks]
    texts += [(Text(x.low, at, text, "end"), -6, 0.35) for at, text in y.ticks]
    texts += [(mark, 0, 0.35) for mark in chart.marks if isinstance(mark, Text)]
    return "".join(
        _text(t.text, width * x.share(t.x), height * (1 - y.share(t.y)), t.anchor, unit, dx, dy)
        for t, dx, dy in texts
    )


def _text(
    text: str, x: Any, y: Any, anchor: str = "middle", unit: str = "", dx: int = 0, dy: float = 0.35
) -> str:
    place = f'x="{x:.1f}{unit}" y="{y:.1f}{unit}" dx="{dx}" dy="{dy}em"'
    return f'<text {place} text-anchor="{anchor}">{escape(one_line(text))}</text>'


def _legend(chart: Chart) -> list[tuple[str, str]]:
    """Return a drawn sample and a label for each mark that the legend names."""
    return [(_drawn(mark, _SAMPLES[type(mark)]), mark.label) for mark in chart.keyed]


def _margin(chart: Chart) -> float:
    """Estimate the width of the y axis's tick labels, in em."""
    return 0.8 + max(_ems(text) for _, text in [(0, "00"), *chart.y.ticks])


def _ems(text: str) -> float:
    """Estimate a text's width, in em."""
    return sum(1 if east_asian_width(letter) in "WF" else 0.6 for letter in text)


def _drawn(mark: Line | Band | Dots, path: str) -> str:
    if isinstance(mark, Band):
        return f'<path fill="{mark.colour}" fill-opacity="{mark.opacity}" d="{path}"/>'
    if isinstance(mark, Line):
        pattern = " ".join(f"{length * mark.width:.1f}" for length in mark.dashes)
        dashes = f' stroke-dasharray="{pattern}"' if pattern else ""
        return f'<path stroke="{mark.colour}" stroke-width="{mark.width}"{dashes} d="{path}"/>'
    # A dot is a stroke of no length with round ends, which stays round however the chart stretches.
    dots = f'<path stroke="{mark.colour}" stroke-width="{mark.size}" d="{path}"/>'
    if mark.hollow:
        dots += f'<path stroke="#fff" stroke-width="{mark.size - 3}" d="{path}"/>'
    tip = f"<title>{escape(mark.tip)}</title>" if mark.tip else ""
    return f'<g stroke-linecap="round" stroke-opacity="{mark.opacity}">{tip}{dots}</g>'


def _path(mark: Line | Band | Dots, chart: Chart, width: int, height: int, digits: int) -> str:
    def points(y: ArrayLike) -> list[str]:
        """Format each point as "x y", or as an empty text where it is NaN."""
        shares = np.column_stack(np.broadcast_arrays(chart.x.share(mark.x), 1 - chart.y.share(y)))
        places = np.round(np.clip(shares, -100, 100) * (width, height), digits).tolist()
        known = np.isfinite(shares).all(axis=1)
        return [f"{x:zg} {y:zg}" if ok else "" for (x, y), ok in zip(places, known, strict=True)]

    if isinstance(mark, Band):
        edges = zip(_runs(points(mark.low)), _runs(points(mark.high)), strict=True)
        return "".join(f"M{' '.join(low + high[::-1])}z" for low, high in edges)
    if isinstance(mark, Dots):
        return "".join(f"M{point}h.1" for point in dict.fromkeys(points(mark.y)) if point)
    return "".join(f"M{' '.join(run)}" for run in _runs(points(mark.y)))


def _runs(points: list[str]) -> list[list[str]]:
    """Split points into the unbroken stretches between gaps."""
    return [list(run) for known, run in groupby(points, bool) if known]
