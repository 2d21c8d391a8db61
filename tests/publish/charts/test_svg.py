import io
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

from hydroarena.publish.charts.axes import Axis
from hydroarena.publish.charts.chart import Band, Chart, Dots, Line
from hydroarena.publish.charts.svg import as_png, as_svg, in_page

NAMES = ["<script>alert(1)</script>", "=1+1", "_a_b & 50%", r"$\x$ --", "زاینده‌رود"]
TEN = Axis("", 0, 10, [])


def chart_named(name):
    axis = Axis(name, 0, 1, [(0.5, name)])
    return Chart("c", "C", "", axis, axis, [Line([0, 1], [0, 1], label=name)])


def test_points_land_where_the_axes_say_and_a_gap_breaks_a_line():
    marks = [Line([0, 1, 2, 3, 4], [0, 5, np.nan, 10, 10]), Dots([5], [2])]
    drawn = in_page(Chart("c", "C", "", TEN, TEN, marks))
    assert 'd="M0 1000 100 500M300 0 400 0"' in drawn and 'd="M500 800h.1"' in drawn


@pytest.mark.parametrize("name", NAMES)
def test_a_name_stays_text_in_the_legend_the_ticks_and_the_axes(name):
    file = ElementTree.fromstring(as_svg(chart_named(f"{name}\x07")))
    assert [text.text for text in file.iterfind(".//{*}text")] == [name] * 5


def test_a_png_is_a_journals_column_at_300_dpi_and_marks_stay_inside_the_axes():
    marks = [Band([-50, 50], -50, 50, "#ff0000", 1), Dots([2], [8], "#0000ff")]
    image = Image.open(io.BytesIO(as_png(Chart("c", "C", "", TEN, TEN, marks))))
    assert image.info["dpi"] == pytest.approx((300, 300), abs=0.01)
    assert image.width / 300 == pytest.approx(3.6, abs=0.01)
    plot, dot = (np.argwhere((np.array(image) == c).all(2)) for c in ((255, 0, 0), (0, 0, 255)))
    assert plot.min() > 0
    place = (dot.mean(0) - plot.min(0)) / np.ptp(plot, axis=0)
    assert place == pytest.approx([0.2, 0.2], abs=0.01)


def test_persian_letters_are_joined_in_a_png():
    def width(text):
        chart = Chart("c", "C", "", Axis(text, 0, 1, []), TEN, [])
        label = np.array(Image.open(io.BytesIO(as_png(chart))).convert("L"))[-80:]
        return np.ptp(np.nonzero(label < 128)[1])

    assert width("ببببب") < 0.7 * width("\u200c".join("ببببب"))
