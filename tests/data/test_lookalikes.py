"""Layouts that look like another one, and were or could be misread without a word."""

import calendar

import numpy as np
import pandas as pd
import pytest

from hydroarena import InputError


def record(start, end, step="D", seed=0):
    dates = pd.date_range(start, end, freq=step)
    return pd.Series(np.random.default_rng(seed).integers(11, 900, len(dates)) / 10, dates)


DAILY, MONTHLY = record("1999", "2002-12-31"), record("1990", "1999-12", "MS")
DEKADS = DAILY[DAILY.index.day.isin([1, 11, 21])]
NAMES = list(calendar.month_abbr)[1:]
SEASONS = ["DJFMAMJJASONDJ"[n : n + 3] for n in range(12)]


def rows(series, line):
    return "".join(f"{line(date, value)}\n" for date, value in series.items())


def by_months(label=str, series=MONTHLY, join=",".join):
    years = series.groupby(series.index.year)
    return "".join(join([label(year), *map(str, values)]) + "\n" for year, values in years)


def by_years(header, label, series=DAILY):
    """A column for each year, and a row for each label."""
    keys = [series.index.map(label), series.index.year]
    table = series.set_axis(keys).unstack().reindex(keys[0][keys[1] == 2000])
    return f"{header},{','.join(map(str, table))}\n" + table.to_csv(header=False).replace('"', "")


def assert_same(found, expected):
    assert found.dropna().to_dict() == pytest.approx(expected.to_dict())


ONE_SERIES = {
    "overlapping seasons across": (f"Year,{','.join(SEASONS)}\n" + by_months(), MONTHLY),
    "pairs of months across": (f"Year,{','.join(s[:2] for s in SEASONS)}\n" + by_months(), MONTHLY),
    "seasons named by their ends": (
        f"Year,{','.join(f'{NAMES[n - 1]}-{NAMES[n - 11]}' for n in range(12))}\n" + by_months(),
        MONTHLY,
    ),
    "a unit on the first month": (f"Year,Jan (mm),{','.join(NAMES[1:])}\n" + by_months(), MONTHLY),
    "a remark on the last month": (f"Year,{','.join(NAMES)} provisional\n" + by_months(), MONTHLY),
    "overlapping seasons down": (
        "SEAS YR ANOM\n" + rows(MONTHLY, lambda d, v: f"{SEASONS[d.month - 1]} {d.year} {v}"),
        MONTHLY,
    ),
    "overlapping seasons by years": (
        by_years("", lambda d: SEASONS[d.month - 1], record("1997", "2003-12", "MS")),
        record("1997", "2003-12", "MS"),
    ),
    "day of year by years": (by_years("Day", lambda d: d.day_of_year), DAILY),
    "day of year by two years": (
        by_years("DOY", lambda d: d.day_of_year, DAILY[:"2000"]),
        DAILY[:"2000"],
    ),
    "day 60 kept for 29 February": (by_years("Day", lambda d: d.replace(2000).day_of_year), DAILY),
    "days written 1.0 by years": (by_years("Day", lambda d: f"{d.day_of_year}.0"), DAILY),
    "years before the day": (
        "\n".join(
            ",".join(line.split(",")[::-1])
            for line in by_years("Day", lambda d: d.day_of_year).split()
        ),
        DAILY,
    ),
    "named days by years": (by_years("Date", lambda d: f"{d.day}-{d:%b}"), DAILY),
    "day and month by years": (by_years("Date", lambda d: f"{d:%d/%m}"), DAILY),
    "dates of one year by years": (by_years("Date", lambda d: f"2000-{d:%m-%d}"), DAILY),
    "month and day by years": (by_years("Month,Day", lambda d: f"{d.month},{d.day}"), DAILY),
    "six digits, month first": ("Date,Q\n" + rows(DAILY, lambda d, v: f"{d:%m%d%y},{v}"), DAILY),
    "six digits, year first": ("Date,Q\n" + rows(DAILY, lambda d, v: f"{d:%y%m%d},{v}"), DAILY),
    "six digits without the zero": (
        "Date,Q\n" + rows(DAILY, lambda d, v: f"{d.month}{d:%d%y},{v}"),
        DAILY,
    ),
    "years with a thousands comma": (
        f"Year,{','.join(NAMES)}\n" + by_months(lambda year: f'"{year:,}"'),
        MONTHLY,
    ),
    "years with a thousands point": (
        f";{';'.join(NAMES)}\n" + by_months(lambda y: f"1.{y - 1000}", join=";".join),
        MONTHLY,
    ),
    "years with footnotes": (
        f"Year,{','.join(NAMES)}\n"
        + by_months(
            lambda y: f"{y}{['**', '', 'a', '†', ' (1)', '¹', '[2]', '', '', ' p'][y % 10]}"
        ),
        MONTHLY,
    ),
    "Japanese months": (
        f"年,{','.join(f'{n}月' for n in range(1, 13))}\n" + by_months(lambda year: f"{year}年"),
        MONTHLY,
    ),
    "an unknown word for year, and a year absent": (
        "vuosi,month,day,q\n"
        + rows(DAILY.drop(DAILY["2000"].index), lambda d, v: f"{d:%Y,%m,%d},{v}"),
        DAILY.drop(DAILY["2000"].index),
    ),
    "a clock time in digits": (
        "Date,Time,Q\n" + rows(DAILY, lambda d, v: f"{d:%F},{['0830', '900', ''][d.day % 3]},{v}"),
        DAILY,
    ),
    "a second date in digits": (
        "from;to;Q\n" + rows(DAILY, lambda d, v: f"{d:%Y%m%d};{d:%Y%m%d};{v}"),
        DAILY,
    ),
    "a constant id": ("Kennung;Datum;Q\n" + rows(DAILY, lambda d, v: f"991230;{d:%F};{v}"), DAILY),
    "year, month and day that touch": (
        rows(DAILY, lambda d, v: f"{d.year}{d.month:2}{d.day:2}{v:10.4f}"),
        DAILY,
    ),
    "year and day of year that touch": (
        rows(DAILY, lambda d, v: f"{d.year}{d.day_of_year:3}{v:7.1f}"),
        DAILY,
    ),
    "numbers that fill their fields": (
        by_months(
            series=MONTHLY * 20 - 500,
            join=lambda c: c[0] + "".join(f"{float(x):6.1f}" for x in c[1:]),
        ),
        MONTHLY * 20 - 500,
    ),
    "numbers aligned on the left": (
        rows(DAILY, lambda d, v: f"{d:%Y%m%d} {v * 10:<6.0f}"),
        DAILY * 10,
    ),
}


@pytest.mark.parametrize("layout", ONE_SERIES)
def test_a_layout_gives_its_one_series_without_any_option(read, layout):
    text, expected = ONE_SERIES[layout]
    [station] = read(text)
    [name] = station.columns
    assert_same(station.column(name), expected)


def test_four_seasons_of_a_year_stay_annual_columns(read):
    four = "".join(f"{year},1,2,3,{year % 7}\n" for year in range(1990, 2000))
    [station] = read("Year,DJF,MAM,JJA,SON\n" + four)
    assert (station.season_length, station.columns) == (1, ["DJF", "MAM", "JJA", "SON"])


def dekad(date):
    return 3 * (date.month - 1) + date.day // 10 + 1


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Year,Dekad,Rain\n" + rows(DEKADS, lambda d, v: f"{d.year},{dekad(d)},{v}"), {}),
        (
            "Year,Month,Decade,Rain\n"
            + rows(DEKADS, lambda d, v: f"{d:%Y,%m},{'I' * (d.day // 10 + 1)},{v}"),
            {},
        ),
        (
            "Year,X,Rain\n" + rows(DEKADS, lambda d, v: f"{d.year},{dekad(d)},{v}"),
            {"date_column": "Year,X"},
        ),
        (by_years("Dekad", dekad, DEKADS), {"sum_columns": "value"}),
    ],
    ids=["of the year", "of the month", "given", "by years"],
)
def test_ten_day_steps_need_resampling_and_add_up_to_their_months(read, text, options):
    with pytest.raises(InputError, match=r"10 days apart.*--resample"):
        read(text, **options)
    [station] = read(text, resample="monthly", **options)
    assert_same(station.column(station.columns[0]), DEKADS.resample("MS").sum())


@pytest.mark.parametrize("count", [4, 36, 52, 73])
def test_an_unknown_count_through_the_year_is_not_taken_for_days_or_months(read, count):
    lines = [f"{y},{n},{y % 7 + n / 2}" for y in range(2000, 2005) for n in range(1, count + 1)]
    [station] = read("Year,Step,Rain\n" + "\n".join(lines))
    with pytest.raises(InputError, match=r"two different values.*--date-column"):
        station.column("rain")


def hydrological(date):
    return f"{date.year + (date.month > 10)},{(date.month + 1) % 12 + 1}"


def test_months_of_a_hydrological_year_are_settled_by_a_column_of_calendar_months(read):
    text = rows(DAILY, lambda d, v: f"{hydrological(d)},{d.day},{v},{d.month}")
    with pytest.raises(InputError, match=r"two columns count the months.*--water-year end"):
        read(text)
    [station] = read(text, water_year="end")
    assert_same(station.column("value"), DAILY)


def test_months_1_to_12_of_a_water_year_are_not_guessed(read):
    series = MONTHLY["1990-11":"1999-10"]
    body = rows(series, lambda d, v: f"{hydrological(d)},{v}")
    with pytest.raises(InputError, match="--month-numbers"):
        read("water year,month,q\n" + body)
    with pytest.raises(InputError, match="--first-month"):
        read("water year,water month,q\n" + body)
    [station] = read("water year,month,q\n" + body, month_numbers="water-year", first_month=11)
    assert_same(station.column("q"), series)
    ordered = sorted(f"{d.year + (d.month > 10)},{d:%m},{v}" for d, v in series.items())
    text = "water year,month,q\n" + "\n".join(ordered)
    assert_same(read(text, month_numbers="calendar", first_month=11)[0].column("q"), series)


def test_a_calendar_year_and_month_are_not_moved_by_water_year_resampling(read):
    text = "year,month,x,rain\n" + rows(
        MONTHLY, lambda d, v: f"{d:%Y,%m},{(d.month + 2) % 12 + 1},{v}"
    )
    [station] = read(text, resample="annual", first_month=10, water_year="end")
    assert station.column("rain")["1991"].item() == pytest.approx(
        MONTHLY["1990-10":"1991-09"].sum()
    )


A, B = record("2000", "2000-12-31"), record("2000-03-05", "2001-03-06", seed=1)


@pytest.mark.parametrize(
    ("header", "block"),
    [
        ("Date,A,Date,B", "{d:%F},{v}"),
        ("date_a,A,date_b,B", "{d:%d/%m/%Y},{v}"),
        ("A,Date,B,Date.1", "{v},{d:%F}"),
        ("Date,A,,Date,B,", "{d:%F},{v},"),
        ("Year,Month,Day,A,Year,Month,Day,B", "{d:%Y,%m,%d},{v}"),
    ],
)
def test_gauges_side_by_side_keep_their_own_dates(read, header, block):
    left, right = ([block.format(d=d, v=v) for d, v in s.items()] for s in (A, B))
    left += ["," * block.format(d=A.index[0], v=0).count(",")] * (len(right) - len(left))
    [station] = read(header + "\n" + "\n".join(map(",".join, zip(left, right, strict=True))))
    assert_same(station.column("A"), A)
    assert_same(station.column("B"), B)


def test_the_day_of_each_months_peak_dates_nothing(read):
    def line(date, value):
        return f"{date:%F},{value},{date.replace(day=int(value) % 28 + 1):%F},{2 * value}"

    [station] = read("month,mean,peak date,peak\n" + rows(MONTHLY, line))
    assert_same(station.column("peak"), 2 * MONTHLY)
    assert "side by side" not in station.summary()


@pytest.mark.parametrize(
    ("header", "labels"),
    [
        ("Analysis", ["Discharge (m3/s)", "Water Level (m)"]),
        ("Art", ["Q", "W"]),
        ("Unit", ["m3/s", "m"]),
    ],
)
@pytest.mark.parametrize("level", [B, B["2001":]], ids=["overlapping", "following"])
def test_discharge_and_level_in_one_column_are_two_variables(read, header, labels, level):
    text = f"{header},Date,Value,QA\n" + rows(A, lambda d, v: f"{labels[0]},{d:%F},{v},1")
    [station] = read(text + rows(level, lambda d, v: f"{labels[1]},{d:%F},{v},2"))
    assert station.columns == labels
    assert_same(station.column(labels[0]), A)
    assert_same(station.column(labels[1]), level)


def test_repeated_dates_name_the_column_that_differs(read):
    text = "Kind,Date,Q\n" + rows(A, lambda d, v: f"old,{d:%F},{v}")
    [station] = read(text + rows(B["2000-12":], lambda d, v: f"new,{d:%F},{v}"))
    with pytest.raises(InputError, match=r'--variable-column "Kind"'):
        station.column("Q")


def test_titled_tables_over_the_same_years_are_variables(read):
    header = f"YEAR,{','.join(NAMES)}\n"
    other = by_months(series=-MONTHLY)
    [station] = read(f"SOI\nANOMALY\n{header}{by_months()}\nSOI\nSTANDARDIZED\n{header}{other}")
    assert station.columns == ["ANOMALY", "STANDARDIZED"]
    assert_same(station.column("standardized"), -MONTHLY)


@pytest.mark.parametrize("header", ["River,Site", "Fluss,Ort"])
def test_two_columns_together_name_a_station(read, header):
    places = ["Arle,Upper", "Arle,Lower", "Brenn,Upper", "Brenn,Lower"]
    lines = [f"{p},{d:%F},{v + n}" for n, p in enumerate(places) for d, v in MONTHLY.items()]
    for options in ({}, {"station_column": header}):
        stations = read(f"{header},Date,Q\n" + "\n".join(lines), **options)
        assert [station.name for station in stations] == [p.replace(",", " ") for p in places]
        assert_same(stations[3].column("Q"), MONTHLY + 3)


def test_two_spellings_are_one_station_unless_they_overlap(read):
    first = "Station,Date,Q\n" + rows(A, lambda d, v: f"Otter Bridge,{d:%F},{v}")
    [station] = read(first + rows(B["2001":], lambda d, v: f"OTTER  BRIDGE,{d:%F},{v}"))
    assert_same(station.column("Q"), pd.concat([A, B["2001":]]))
    assert len(read(first + rows(B, lambda d, v: f"OTTER  BRIDGE,{d:%F},{v}"))) == 2


def test_a_station_with_a_few_scattered_readings_is_left_out_with_a_note(read):
    text = "station,date,q\n" + rows(A, lambda d, v: f"full,{d:%F},{v}")
    [station] = read(text + rows(A.iloc[[0, 50, 170, 290]], lambda d, v: f"few,{d:%F},{v}"))
    assert "left out for want of a regular step (--frequency): few" in station.notes


def test_a_value_between_the_start_and_end_of_its_step_is_dated_by_the_start(read):
    def line(date, value):
        return f"991230,{date:%F},{value},{date + pd.offsets.MonthBegin():%F}"

    [station] = read("id,start date,Q,end date\n" + rows(MONTHLY, line))
    assert_same(station.column("Q"), MONTHLY)


def test_a_header_moves_with_the_fields_that_are_set_apart(read):
    def line(date, value):
        return (
            f"{date:%Y %m}" + f"{-999.9 if date.month == 5 else value + 1:6.1f}" * 8 + f"{value:6}"
        )

    header = "YEAR MO" + "".join(f"{name:>6}" for name in [*"ABCDEFG", "Q 1", "Q 2"])
    [station] = read(header + "\n" + rows(MONTHLY, line))
    assert_same(station.column("Q 2"), MONTHLY)


def test_a_gauge_may_be_named_like_the_end_of_a_step(read):
    text = "Date Mill End,Mill End,Date Ford,Ford\n"
    [station] = read(text + rows(DAILY, lambda d, v: f"{d:%F},1,{d + pd.Timedelta(days=9):%F},{v}"))
    assert_same(station.column("Ford"), DAILY.shift(9, "D"))


def test_steps_that_went_unrecognized_are_not_blamed_on_resampling(read):
    text = "Year,Step,rain\n" + rows(
        DEKADS, lambda d, v: f"{d.year},{3 * d.month - 2 + d.day // 10},{v}"
    )
    with pytest.raises(InputError, match="add it to --date-column"):
        read(text, resample="monthly")
    [station] = read(text, resample="monthly", date_column="Year,Step")
    assert_same(station.column("rain"), DEKADS.resample("MS").sum())
