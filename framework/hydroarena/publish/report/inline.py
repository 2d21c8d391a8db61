"""A chart as SVG inside the page.

Only the lines stretch with the page. Text keeps its size, so one drawing reads on a phone, on a
wide screen and on paper. It also takes milliseconds, and a report may hold hundreds.
"""

import numpy as np
from markupsafe import Markup, escape
from numpy.typing import ArrayLike

from hydroarena.publish.report.chart import Band, Chart, Dots, Line, Mark, Text

_ROW_HEIGHT = 1.65  # em


def inline(chart: Chart | str) -> Markup:
    """A `figure` element, or the remark that stands in for a chart which cannot be drawn."""
    if isinstance(chart, str):
        return Markup('<p class="note">{}</p>').format(chart)
    x, y = chart.x, chart.y
    units = 4000 if chart.shape == "wide" else 500 if chart.shape == "small" else 1000
    lines = [f"M0 {units * (1 - y.share(at)):.0f}H{units}" for at, _ in y.ticks]
    drawing = [f'<path class="grid" d="{"".join(lines)}"/>'] if chart.grid else []
    drawing += [_drawn(m, _path(m, chart, units)) for m in chart.marks if not isinstance(m, Text)]
    ticks = "".join(f"M{units * x.share(at):.0f} {units}v{-units / 70:.0f}" for at, _ in x.ticks)
    drawing.append(f'<path class="axis" d="M0 {units}H{units}{ticks}"/>')

    texts = [
        f'<text x="{x.share(at):.1%}" y="100%" dy="1.35em">{escape(text)}</text>'
        for at, text in x.ticks
    ]
    texts += [
        f'<text class="end" x="-6" y="{1 - y.share(at):.1%}" dy=".35em">{escape(text)}</text>'
        for at, text in y.ticks
    ]
    texts += [
        f'<text class="{mark.anchor}" x="{x.share(mark.x):.1%}" y="{1 - y.share(mark.y):.1%}" '
        f'dy=".35em">{escape(mark.text)}</text>'
        for mark in chart.marks
        if isinstance(mark, Text)
    ]
    margin = 0.8 + 0.58 * max([2, *(len(text) for _, text in y.ticks)])
    size = {
        "rows": f' style="height:{_ROW_HEIGHT * (len(y.ticks) + 0.2):.1f}em"',
        "equal": f' style="aspect-ratio:{(x.high - x.low) / (y.high - y.low):.3f}"',
    }.get(chart.shape, "")
    return Markup(
        f'<figure class="{chart.shape}"><div class="plot">'
        f'<div class="key"><bdi>{escape(y.label)}</bdi>{_legend(chart)}</div>'
        f'<div style="margin-left:{margin:.1f}em"><div class="frame"{size}>'
        f'<svg role="img" aria-label="{escape(chart.title)}">'
        f'<svg viewBox="0 0 {units} {units}" preserveAspectRatio="none">{"".join(drawing)}</svg>'
        f'{"".join(texts)}</svg></div><div class="under">{escape(x.label)}</div></div></div>'
        f"<figcaption><b>{escape(chart.title)}.</b> {escape(chart.caption)}</figcaption></figure>"
    )


def _legend(chart: Chart) -> str:
    samples = {Line: "M0 6H22", Band: "M0 1H22V11H0z", Dots: "M15 6h.01"}
    return "".join(
        f'<span><svg width="22" height="12">{_drawn(mark, samples[type(mark)])}</svg>'
        f"<bdi>{escape(mark.label)}</bdi></span>"
        for mark in chart.marks
        if not isinstance(mark, Text) and mark.label
    )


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


def _path(mark: Mark, chart: Chart, units: int) -> str:
    def points(y: ArrayLike) -> list[str]:
        """Empty for NaN."""
        shares = np.array(np.broadcast_arrays(chart.x.share(mark.x), 1 - chart.y.share(y)))
        shares = shares.reshape(2, -1)
        places = np.rint(units * np.clip(np.nan_to_num(shares), -100, 100)).astype(int).T.tolist()
        known = np.isfinite(shares).all(axis=0)
        return [f"{x} {y}" if ok else "" for (x, y), ok in zip(places, known, strict=True)]

    if isinstance(mark, Band):
        edges = zip(_runs(points(mark.low)), _runs(points(mark.high)), strict=True)
        return "".join(f"M{' '.join(low + high[::-1])}z" for low, high in edges)
    if isinstance(mark, Dots):
        return "".join(f"M{point}h.1" for point in dict.fromkeys(points(mark.y)) if point)
    return "".join(f"M{' '.join(run)}" for run in _runs(points(mark.y)))


def _runs(points: list[str]) -> list[list[str]]:
    edges = np.flatnonzero(np.diff(np.array(points, dtype=bool), prepend=False, append=False))
    return [points[start:stop] for start, stop in edges.reshape(-1, 2)]
