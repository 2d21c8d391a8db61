"""The expected values are from the definitions: a foot is 0.3048 m, an acre 43,560 square feet."""

import numpy as np
import pytest

from hydroarena.units import Measure, UnitError, parse, same_unit, unit_in_name

SPELLINGS = {
    "m3/s": "m³/s|m^3/s|m3 s-1|m3s-1|m**3 s**-1|m³ s⁻¹|M3/S|cumecs|CMS|m3/sec|m3.s-1|m3_s"
    "|cubic meters per second|cubic metres a second",
    "cfs": "ft3/s|ft^3/s|cusecs|cubic feet per second|cu ft/s",
    "l/s": "L/s|lps|l s-1|ls-1|litres per second",
    "ML/d": "Ml/day|MLD|megalitres per day|1000 m3/day",
    "hm3": "MCM|Mm3|Mm³|GL|10^6 m3|10⁶ m³|million m3|million cubic meters|1e6 m3",
    "kaf": "TAF|KAF|1000 acre-feet|thousand acre feet|1000 ac-ft|kac-ft",
    "mm": "MM|millimetres|kg m-2|kg/m2|l/m2|0.1 cm",
    "mm/day": "mm/d|mm d-1|mmd-1|mm day-1|mm per day|kg m-2 d-1|mm/jour",
    "mm/s": "kg m-2 s-1|kg m-2/s|kg/m2/s|kg m**-2 s**-1",
    "0.1 mm": "1/10 mm|tenths of mm|0,1 mm",
    "in": "inch|inches|Inches",
    "°C": "C|degC|deg C|degrees Celsius|degree_Celsius|ºC|℃",
    "°F": "F|deg_F|degrees Fahrenheit",
    "mph": "mp/h|mi/h|miles per hour",
    "m/s": "m s-1|ms-1|mps",
    "W/m2": "W m-2|Wm-2|W/m²|W/m^2",
}


@pytest.mark.parametrize("unit", SPELLINGS)
def test_the_fields_spellings_are_one_unit(unit):
    assert [text for text in SPELLINGS[unit].split("|") if not same_unit(text, unit)] == []
    assert [other for other in SPELLINGS if same_unit(other, unit)] == [unit]


@pytest.mark.parametrize(
    ("old", "value", "new", "expected"),
    [
        ("hm3", 136, "kaf", 110.257),
        ("cfs", 1000, "m3/s", 28.3168),
        ("ML/d", 86.4, "cumecs", 1),
        ("mgd", 1, "l/s", 43.8126),
        ("°F", 212, "°C", 100),
        ("K", 273.15, "°F", 32),
        ("0.1 °C", 215, "K", 294.65),
        ("mp/h", 10, "m/s", 4.4704),
        ("knots", 10, "km/h", 18.52),
        ("W/m2", 100, "MJ/m2/day", 8.64),
        ("kW-hr/m^2/day", 1, "MJ m-2 d-1", 3.6),
        ("mm/15min", 1, "mm/h", 4),
        ("1", 0.5, "%", 50),
        ("mi2", 1, "km2", 2.58999),
        ("m3/s × days", 1, "m3", 86_400),
    ],
)
def test_values_are_converted(old, value, new, expected):
    assert Measure(old).convert(value, new) == pytest.approx(expected, rel=1e-5)


def test_a_rate_and_a_total_convert_by_the_real_length_of_each_step():
    days, ones = np.array([31, 28]), np.ones(2)
    np.testing.assert_allclose(Measure("m3/s").convert(ones, "hm3", days), [2.6784, 2.4192])
    np.testing.assert_allclose(Measure("mm", "total").convert(days, "mm/day", days), 1)
    np.testing.assert_allclose(Measure("in/month").convert(ones, "mm", days), 25.4)
    np.testing.assert_allclose(Measure("mm/month").convert(days, "mm/day", days), 1)
    assert Measure("m3/s").to("hm3") == Measure("hm3", "total")
    assert Measure("mm", "total").to("mm/day") == Measure("mm/day", "mean")


def test_a_millimetre_a_day_on_86_4_km2_is_a_cubic_metre_a_second():
    assert Measure("mm/day").convert(1, "m3/s", area=86.4) == pytest.approx(1)
    assert Measure("m3/s").convert(1, "mm", days=30, area=86.4) == pytest.approx(30)


@pytest.mark.parametrize(
    ("measure", "new", "cause"),
    [
        (Measure("furlongs"), "mm", '"furlongs" is not a known unit'),
        (Measure("mm"), "furlongs", '"furlongs" is not a known unit'),
        (Measure(), "mm", "none is stated"),
        (Measure("°C"), "mm", "different things"),
        (Measure("mm/day"), "m3/s", "--area"),
        (Measure("hm3", "last"), "m3/s", "not totals"),
        (Measure("m3/s", "max"), "hm3", "not totals"),
        (Measure("m3/s × months"), "hm3", "different things"),
    ],
)
def test_what_cannot_be_converted_is_refused(measure, new, cause):
    with pytest.raises(UnitError, match=cause):
        measure.convert(1.0, new, days=30)


@pytest.mark.parametrize(
    "text", ["", "gauge 3", "m 2", "12", "mL", "°C day", "C2", "mm/0h", "m" * 999, "9**9**9", "/"]
)
def test_other_text_is_no_unit(text):
    assert parse(text) is None


@pytest.mark.parametrize(
    ("name", "unit"),
    [
        ("flow (m3/s)", "m3/s"),
        ("Value[m]", "m"),
        ("rain (total, inches)", "inches"),
        ("flow (furlongs)", "furlongs"),
        ("q_cfs", "cfs"),
        ("q_cms", "cms"),
        ("flow_m3s", "m3/s"),
        ("flow_mm_day", "mm/day"),
        ("Rain mm", "mm"),
        ("precip_in", "in"),
        ("temp_c", "°C"),
        ("tmax_F", "°F"),
        ("flow (observed)", ""),
        ("flow_in", ""),
        ("site_c", ""),
        ("comm", ""),
    ],
)
def test_a_name_may_state_a_unit(name, unit):
    assert unit_in_name(name) == unit


def test_a_label_names_the_unit_that_the_values_have():
    assert Measure("mm").label("flow (mm/day)") == "flow (mm)"
    assert Measure("m3/s").label("Q [cumecs]") == "Q [cumecs]"
    assert Measure("kaf").label("flow") == "flow (kaf)"
    assert Measure().label("flow") == "flow"
