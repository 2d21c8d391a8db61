import numpy as np
import pytest

from hydroarena import InputError

NAN = np.nan


def table(cells, separator=";"):
    return f"date{separator}Q\n" + "".join(
        f"2000-01-{day:02}{separator}{cell}\n" for day, cell in enumerate(cells, 1)
    )


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1", "-999", "-9999.0", "---", "n/a", "#N/A", "2"], [1, NAN, NAN, NAN, NAN, NAN, 2]),
        (["1.5*", "2.5 E", "e3", "<0.1", "T", "−4"], [1.5, 2.5, 3, 0.1, 0, -4]),
        (["12,5", "1,234", "1 234,5"], [12.5, 1.234, 1234.5]),
        (["12,5", "1.234", "1.234,5"], [12.5, 1234, 1234.5]),
        (["12.5", "1,234", "1,234,567"], [12.5, 1234, 1234567]),
        (["987", "1,234", "850"], [987, 1234, 850]),
        (["1,125", "2,375"], [1.125, 2.375]),
        (["3", "-99.9", "40"], [3, NAN, 40]),
        (["-95", "-99.9", "120"], [-95, -99.9, 120]),
        (["300", "999", "12"], [300, 999, 12]),
        (["30", "9999", "12"], [30, NAN, 12]),
        (["0.1", "0.30000000000000004", "1e-320"], [0.1, 0.1 + 0.2, 1e-320]),
    ],
)
def test_cells_read_as_their_writers_meant(read, cells, expected):
    np.testing.assert_array_equal(read(table(cells))[0].column("q"), expected)


def test_codes_can_be_added_and_taken_away(read):
    text = table(["1", "-1.0", "dry", "-999", "2"])
    [station] = read(text, missing="-1,Dry", not_missing=-999)
    np.testing.assert_array_equal(station.column("q"), [1, NAN, NAN, -999, 2])


@pytest.mark.parametrize(
    ("cells", "separator"), [(["987", "1.234"], ";"), (["1,234", "2,345"], "\t")]
)
def test_a_mark_that_could_be_decimal_or_thousands_is_refused(read, cells, separator):
    with pytest.raises(InputError, match="--decimal"):
        read(table(cells, separator))
    readings = {read(table(cells, separator), decimal=m)[0].column("q").iloc[1] for m in ".,"}
    assert max(readings) == pytest.approx(1000 * min(readings))


@pytest.mark.parametrize(
    "cell", ["12,5x", "about 3", "1_0", "(4)", "1.2.3", "inf", "-Infinity", "1e999"]
)
def test_text_among_numbers_is_refused_with_file_line_and_value(read, cell):
    [station] = read(table(["1", cell, "3"]))
    with pytest.raises(
        InputError, match=r"flow\.csv, line 3: .* column \"Q\".*--missing"
    ) as refusal:
        station.column("q")
    assert f'"{cell}"' in str(refusal.value)


def test_a_fault_blocks_only_its_own_column_and_period(read):
    text = "date,a,b\n2000-01-01,oops,1\n2000-01-02,2,2\n2000-01-03,3,3\n"
    assert list(read(text)[0].column("b")) == [1, 2, 3]
    assert list(read(text, start="2000-01-02")[0].column("a")) == [2, 3]


def test_two_values_for_one_date_are_refused_but_a_repeated_one_is_not(read):
    [station] = read("date,a,b\n2000-01-01,1,5\n2000-01-02,2,6\n2000-01-02,2,7\n2000-01-03,3,8\n")
    assert list(station.column("a")) == [1, 2, 3]
    with pytest.raises(InputError, match=r"line 4: .*2000-01-02: 7 here and 6 in line 3"):
        station.column("b")


def test_a_decimal_comma_that_splits_a_cell_is_refused(read):
    with pytest.raises(InputError, match="line 3: the row has 3 cells"):
        read(table(["1", "2,5", "3"], ","))


def test_a_stray_quote_does_not_swallow_rows(read):
    [station] = read('date,q,remark\n2000-01-01,1,"\n2000-01-02,2,"\n2000-01-03,3,\n')
    assert list(station.column("q")) == [1, 2, 3]


def test_names_match_whatever_their_case_spaces_or_unit(read):
    [station] = read("date, Max  Temp (°C) ,Flag\n2000-01-01,1,3\n")
    assert station.find(" max_temp (°c)") == station.find("MAX TEMP") == "Max Temp (°C)"
    assert station.units == {"Max Temp (°C)": "°C"}
    assert list(station.column("flag")) == [3]
    with pytest.raises(InputError, match=r'no column "rain".*Choose from: Max Temp \(°C\)\.'):
        station.column("rain")


@pytest.mark.parametrize(
    ("header", "encoding"),
    [
        ("Datum;Abfluß m³/s", "cp1252"),
        ("Дата;Расход воды", "cp1251"),
        ("التاريخ;التصريف", "cp1256"),
        ("Tarih;Yağış", "cp1254"),
        ("日期;流量", "gb18030"),
        ("年月日;降水量の合計(mm)", "cp932"),
        ("일시;유량", "cp949"),
        ("date;débit", "utf-16-be"),
        ("date;débit", "utf-32"),
    ],
)
def test_the_encoding_is_found(read, header, encoding):
    [station] = read(f"{header}\n2000-01-01;1\n2000-01-02;2\n".encode(encoding))
    assert station.columns == header.split(";")[1:]


def test_a_unit_in_the_cells_becomes_the_columns(read):
    [station] = read(table(["6.8 mm", "0", "12,5 mm", "<0.1 mm", "3mm"]))
    assert (list(station.column("q")), station.units) == ([6.8, 0, 12.5, 0.1, 3], {"Q": "mm"})
    with pytest.raises(InputError, match='"2 in" in column "Q" is not a number'):
        read(table(["6.8 mm", "1 mm", "2 in"]))[0].column("q")
    with pytest.raises(InputError, match="headed in, but its cells are in mm"):
        read(table(["6.8 mm", "1 mm"]).replace("Q", "Q (in)"))


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Sl. No.,date,q", "{count},{date},{q}"),
        ("Lfd,date,q", "{count},{date},{q}"),
        ("date,RECORD,q", "{date},{restarting},{q}"),
        ("COOP,date,q", "412,{date},{q}"),
    ],
)
def test_row_counters_and_station_numbers_are_not_series(read, header, row):
    cells = [
        {"count": n, "restarting": n % 20, "date": f"2000-01-{n:02}", "q": n * n % 11}
        for n in range(1, 32)
    ]
    [station] = read("\n".join([header, *(row.format(**own) for own in cells)]))
    assert station.columns == ["q"]


def test_a_unit_after_a_space_counts_and_an_id_like_a_length_stays_whole(read):
    [station] = read("date rain\n" + "".join(f"2000-01-0{day} 0.{day} in\n" for day in (1, 2, 3)))
    assert station.units == {"rain": "in"}
    rows = (f"2000-01-0{day},{well},{day}.5\n" for day in (1, 2, 3) for well in ("10m", "20m"))
    assert [station.name for station in read("date,well,q\n" + "".join(rows))] == ["10m", "20m"]
