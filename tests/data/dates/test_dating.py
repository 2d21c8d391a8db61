import numpy as np
import pandas as pd
import pytest

from hydroarena import InputError


def table(dates):
    return "date;q\n" + "".join(f"{date};{n}\n" for n, date in enumerate(dates))


def days_of(station):
    return list(station.column("q").dropna().index.strftime("%Y-%m-%d"))


MONTHS = pd.date_range("1999-01-01", periods=36, freq="MS")


@pytest.mark.parametrize(
    "dates", [MONTHS, MONTHS + pd.Timedelta(days=14), MONTHS + pd.offsets.MonthEnd()]
)
@pytest.mark.parametrize("form", ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y"])
def test_months_dated_the_first_the_fifteenth_or_the_last_give_the_same(read, dates, form):
    [station] = read(table(dates.strftime(form)), end="2001-06-01")
    assert station.season_length == 12
    assert station.column("q").to_dict() == dict(zip(MONTHS[:30], range(30), strict=True))


def test_absent_rows_and_empty_cells_keep_the_calendar(read):
    [station] = read("date,q\n2000-01,1\n2000-02,\n2000-03,3\n2000-04,4\n2000-07,7\n")
    np.testing.assert_array_equal(station.column("q"), [1, np.nan, 3, 4, np.nan, np.nan, 7])
    assert (
        station.summary() == "flow: monthly, 2000-01 to 2000-07 (7 months), 3 of 7 values missing"
    )


def test_an_order_that_the_column_cannot_settle_is_refused_with_the_option(read):
    text = table(f"01/{n:02}/2000" for n in range(1, 13))
    with pytest.raises(InputError, match=r'line 3: "01/02/2000" could be .*--date-order'):
        read(text)
    assert read(text, date_order="dmy")[0].season_length == 12
    assert read(text, date_order="mdy")[0].season_length == 365


def test_days_and_months_half_swapped_by_a_spreadsheet_are_refused(read):
    days = pd.date_range("2000-01-01", "2000-12-31")
    with pytest.raises(InputError, match="swapped by a spreadsheet"):
        read(table(f"{d:%Y-%d-%m}" if d.day <= 12 else f"{d:%d/%m/%Y}" for d in days))


@pytest.mark.parametrize(("first", "last"), [(1921, 1995), (1968, 2015), (1901, 2020)])
def test_two_digit_years_run_on_without_a_break(read, first, last):
    months = pd.date_range(str(first), str(last), freq="MS")
    [station] = read(
        table(months.strftime("%b-%y")), **({"first_year": 1901} if first == 1901 else {})
    )
    assert days_of(station) == list(months.strftime("%Y-%m-%d"))


def test_excel_serials_count_from_1900_unless_told_otherwise(read):
    text = table([36526, 36527, 36528])
    assert days_of(read(text)[0])[0] == "2000-01-01"
    assert days_of(read(text, date_order="excel1904")[0])[0] == "2004-01-02"


def test_solar_hijri_days_convert_exactly_across_a_leap_day(read):
    [station] = read(table(["۱۳۹۹/۱۲/۲۹", "1399/12/30", "١٤٠٠/٠١/٠١", "2 فروردين 1400"]))
    assert days_of(station) == ["2021-03-19", "2021-03-20", "2021-03-21", "2021-03-22"]
    with pytest.raises(InputError, match='line 3: "1400/12/30"'):
        read(table(["1400/12/29", "1400/12/30"]))


@pytest.mark.parametrize(
    "dates",
    [
        ["1399/09", "1399/10", "1399/11"],
        ["1399/09/01", "1399/10/01", "1399/11/01"],
        ["1399/09/30", "1399/10/30", "1399/11/30"],
        ["Azar 1399", "Dey 1399", "Bahman 1399"],
    ],
)
def test_a_solar_hijri_month_takes_the_month_that_holds_most_of_it(read, dates):
    assert days_of(read(table(dates))[0]) == ["2020-12-01", "2021-01-01", "2021-02-01"]


def test_old_gregorian_years_can_be_kept(read):
    [station] = read("year,q\n1301,1\n1302,2\n1303,3\n", calendar="gregorian")
    assert list(station.column("q").index.year) == [1301, 1302, 1303]


def test_weeks_keep_their_weekday(read):
    [station] = read(table(["2020-01-01", "2020-01-08", "2020-01-15", "2020-01-29"]))
    assert station.season_length == 52
    np.testing.assert_array_equal(station.column("q"), [0, 1, 2, np.nan, 3])


@pytest.mark.parametrize("line", [2, 7, 13])
@pytest.mark.parametrize(
    "slip", ["2000-13-01", "2000-02-30", "2OO0-01-01", "0199-01-01", "9999-01-01"]
)
def test_a_mistyped_date_in_a_short_table_is_refused_with_its_line(read, line, slip):
    dates = list(MONTHS[:12].strftime("%Y-%m-%d"))
    dates[line - 2] = slip
    with pytest.raises(InputError, match=f"line {line}: .*{slip}"):
        read(table(dates))


def test_a_calendar_past_the_limit_is_refused(read):
    days = [f"{year}-01-{day:02}" for year in (1600, 2100) for day in range(1, 20)]
    with pytest.raises(InputError, match="limit of 150,000"):
        read(table(days))
    assert len(read(table(days), start=2000)[0].column("q")) == 19


def test_start_and_end_include_their_whole_period(read):
    [station] = read(table(MONTHS.strftime("%Y-%m-%d")), start="1999-11", end=2000)
    assert (days_of(station)[0], days_of(station)[-1]) == ("1999-11-01", "2000-12-01")
    with pytest.raises(InputError, match='--end "soon" is not a date'):
        read(table(MONTHS), end="soon")
    with pytest.raises(InputError, match="no values between --start and --end"):
        read(table(MONTHS), start=2050)


def test_quarters_are_refused_until_a_frequency_is_given(read):
    with pytest.raises(InputError, match=r"9\d days apart.*--frequency"):
        read(table(MONTHS[::3]))
    assert len(read(table(MONTHS[::3]), frequency="monthly")[0].column("q")) == 34


def test_the_date_column_can_be_named(read):
    text = "from,to,q\n2000-01-01,2000-01-02,1\n2000-01-02,2000-01-03,2\n"
    assert days_of(read(text)[0])[0] == "2000-01-01"
    assert days_of(read(text, date_column="TO")[0])[0] == "2000-01-02"


def test_decades_of_weeks_fit_their_calendar(read):
    weeks = pd.date_range("1950-01-04", periods=3000, freq="7D").strftime("%Y-%m-%d")
    assert days_of(read(table(weeks))[0]) == list(weeks)


@pytest.mark.parametrize(
    ("form", "encoding"),
    [("%Y%m%d 0000", "utf-8"), ("%Y年%m月", "gb18030"), ("%Y년 %m월 %d일", "cp949")],
)
def test_dates_with_a_compact_time_or_east_asian_marks(read, form, encoding):
    [station] = read(table(MONTHS.strftime(form)).encode(encoding))
    assert station.column("q").to_dict() == dict(zip(MONTHS, range(36), strict=True))


@pytest.mark.parametrize("unit", [1, 1000])
@pytest.mark.parametrize("start", ["1969-12-20", "2008-04-20"])
def test_unix_times_are_read_only_where_their_day_is_certain(read, unit, start):
    days = pd.date_range(start, periods=40)
    seconds = np.array([int(day.timestamp()) for day in days])
    assert days_of(read(table(seconds * unit))[0]) == list(days.strftime("%Y-%m-%d"))
    with pytest.raises(InputError, match="is not a date"):
        read(table((seconds - 3600) * unit))  # midnight in Paris
