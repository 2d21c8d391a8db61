"""Records inside JSON and saved web pages."""

import json

import pandas as pd
import pytest

from hydroarena import InputError

DAYS = pd.date_range("2022-01-01", periods=8)
FLOW = dict(zip(DAYS.strftime("%Y-%m-%d"), [1.234, 2, 3.5, 987, 5, 6, 2, 8], strict=True))
READINGS = [{"date": day, "value": q, "quality": "Good"} for day, q in FLOW.items()]
DOCUMENTS = {
    "a list": READINGS,
    "under a key": {"meta": {"limit": 100, "saved": "2023-01-01"}, "count": 8, "items": READINGS},
    "features": {
        "features": [
            {"geometry": {"coordinates": [4, 52]}, "properties": reading} for reading in READINGS
        ]
    },
    "lists side by side": {"daily": {"time": list(FLOW), "value": list(FLOW.values())}},
    "pairs": {"data": list(FLOW.items())},
    "rows under names": [["date", "value"], *FLOW.items()],
    "Unix times": [[day.value // 10**6, q] for day, q in zip(DAYS, FLOW.values(), strict=True)],
    "dates as keys": {"name": "Mill", "value": FLOW},
    "a null among them": [None, *READINGS],
    "numbers as text": [{"Datum": day, "value": str(q)} for day, q in FLOW.items()],
}


def check(station, column="value"):
    assert station.column(column).to_dict() == dict(zip(DAYS, FLOW.values(), strict=True))


@pytest.mark.parametrize("name", DOCUMENTS)
@pytest.mark.parametrize("indent", [None, 2])
def test_dated_values_are_found_however_they_are_nested(read, name, indent):
    [station] = read(json.dumps(DOCUMENTS[name], indent=indent))
    assert station.columns == ["value"]
    check(station)


def test_a_data_frame_saved_by_columns_keeps_them_all(read):
    frame = pd.DataFrame({"flow": FLOW.values(), "rain": 0.5}, DAYS)
    [station] = read(frame.to_json(date_format="iso"))
    assert station.columns == ["flow", "rain"]
    check(station, "flow")


def test_each_parameters_list_is_a_column_with_its_own_unit(read):
    lists = [
        {"parameter": code, "parameterName": name, "unit": unit, "observations": READINGS}
        for code, name, unit in ((1001, "Discharge", "m3/s"), (1000, "Stage", "cm"))
    ]
    [station] = read(json.dumps({"data": lists}))
    assert station.units == {"value 1001": "m3/s", "value 1000": "cm"}
    check(station, "value 1000")


def test_json_lines_are_a_list(read):
    check(*read("\n".join(map(json.dumps, READINGS))))


def test_each_stations_list_takes_its_id_and_unit_from_around_it(read):
    sites = [
        {"stationId": id, "unit": "m3/s", "since": "1970-01-01", "count": 8, "values": READINGS}
        for id in (2001, 2002)
    ]
    stations = read(json.dumps({"data": sites}))
    assert [(s.name, s.columns, s.units["value"]) for s in stations] == [
        (name, ["value"], "m3/s") for name in ("2001", "2002")
    ]
    check(stations[1])


def test_a_text_table_in_a_page_is_read_and_keeps_its_line_numbers(read):
    text = "\n".join(f"{day}   {q}" for day, q in FLOW.items())
    page = (
        f"<!DOCTYPE html>\n<body><h1>Mill</h1>\n<pre>\n<b>date</b>   value\n{text}\n</pre></body>"
    )
    check(*read(page))
    with pytest.raises(InputError, match='line 7: "<low>"'):
        read(page.replace("3.5", "&lt;low&gt;"))[0].column("value")


def test_the_longest_table_of_a_page_is_read_without_its_footnotes(read):
    menu = "<table><tr><td>Home<td>Data<tr><td>Help<td>About</table>"
    head = "<tr><th rowspan=2>date<th>value<tr><th>m<sup>3</sup>/s"
    rows = "".join(f"<tr><td>{day}</td><td>{q}<sup>1</sup></td></tr>" for day, q in FLOW.items())
    [station] = read(f"<html>{menu}<table>{head}{rows}</table></html>")
    check(station)
    assert station.units == {"value": "m3/s"}
    with pytest.raises(InputError, match="no rows with a date"):
        read(f"<html>{menu}<table>{head}{rows}</table></html>", sheet=1)


def test_a_page_without_a_table_is_refused(read):
    with pytest.raises(InputError, match="web page without a table"):
        read("<html><body>Please log in, 2022-01-01, 5</body></html>")
