"""Made-up numbers in the kinds of layout that agencies and people use."""

import calendar

import numpy as np
import pandas as pd
import pytest

from hydroarena import InputError


def record(freq, periods, start="1990-01-01"):
    dates = pd.date_range(start, periods=periods, freq=freq)
    return pd.Series(np.random.default_rng(0).integers(11, 900, periods) / 10, dates)


DAILY, MONTHLY, ANNUAL = record("D", 730), record("MS", 120), record("YS", 30)
YEARS = range(1990, 2000)
NAMES = list(calendar.month_abbr)[1:]


def rows(series, form):
    return "".join(
        form.format(d=d, v=v, c=str(v).replace(".", ",")) + "\n" for d, v in series.items()
    )


def by_months(form="{y},{v}", joint=",", first=1):
    table = MONTHLY.to_numpy()[first - 1 : first + 107].reshape(-1, 12)
    return "".join(
        form.format(y=y, z=y + 1, v=joint.join(map(str, row))) + "\n"
        for y, row in zip(YEARS, table, strict=False)
    )


def by_days(form="{y},{m},{v}", pad="", joint=",", cell="{}"):
    text = ""
    for (y, m), month in DAILY.groupby([DAILY.index.year, DAILY.index.month]):
        cells = [cell.format(v) for v in [*month, *[pad] * (31 - len(month))]]
        text += form.format(y=y, m=m, v=joint.join(cells)) + "\n"
    return text


def yearbook(year):
    text = "Day," + ",".join(NAMES) + "\n"
    for day in range(1, 32):
        text += (
            f"{day},"
            + ",".join(
                str(DAILY.get(f"{year}-{m:02}-{day:02}", ""))
                if day <= calendar.monthrange(year, m)[1]
                else ""
                for m in range(1, 13)
            )
            + "\n"
        )
    return text + "Mean" + ",1.5" * 12 + "\n"


def assert_same(found, expected):
    assert found.dropna().to_dict() == expected.dropna().to_dict()


NINE_YEARS, WATER_YEARS = MONTHLY[:108], MONTHLY[9:117]
DAYS = ",".join(map(str, range(1, 32)))
FROM_OCTOBER = ",".join(NAMES[9:] + NAMES[:9])
LAYOUTS = {
    "product and station before the date parts": (
        "Product code,Bureau station number,Year,Month,Day,Rainfall amount (millimetres),Quality\n"
        + rows(DAILY, "IDC0009,066062,{d:%Y,%m,%d},{v},Y"),
        DAILY,
    ),
    "a commented header, zoned times and numeric codes": (
        '#"Station","Mill Creek"\n#Timestamp,Value,Quality Code,Interpolation Type\n'
        + rows(DAILY, "{d:%Y-%m-%d}T09:00:00.000+10:00,{v},10,603"),
        DAILY,
    ),
    "a legend and repeated indicator columns": (
        "Station Name: HILL\nLatitude:53.4  ,Longitude: -6.2\n\nrain:  -  Amount (mm)\n\n"
        "date,ind,rain,ind\n" + rows(DAILY, "{d:%d-%b-%Y},0,{v},1").lower(),
        DAILY,
    ),
    "dated metadata, three date columns and remarks at the side": (
        "Namn;Nummer\nBy;98210\n\nFrån;Till;Höjd;Latitud (decimalgrader)\n"
        "1858-12-01 00:00:00;2020-01-01 00:00:00;44.0;59.34\n\n"
        "Från Datum Tid;Till Datum Tid;Representativt dygn;Mängd;Kvalitet;;Utsnitt:\n"
        + "".join(
            f"{d - pd.Timedelta(hours=6)};{d + pd.Timedelta(hours=18)};{d:%Y-%m-%d};{v};G"
            + (";;Kontrollerade data\n" if d.day_of_year == 2 else "\n")
            for d, v in DAILY.items()
        ),
        DAILY,
    ),
    "comments and an empty time column": (
        "# Title: river\n# missing values are indicated by -999.000\n# Data lines: 730\n# DATA\n"
        "YYYY-MM-DD;hh:mm; Value\n" + rows(DAILY, "{d:%Y-%m-%d};--:--;   {v:8.3f}"),
        DAILY,
    ),
    "keyed metadata with dates and no header": (
        "file,timestamp,2020-01-01T10:00:00\nstation,id,39001\ndataType,units,m3/s\n"
        "data,first,1990-01-01\ndata,last,1991-12-31\n" + rows(DAILY, "{d:%Y-%m-%d},{v}"),
        DAILY,
    ),
    "quoted decimal commas among labels and times": (
        "fecha,indicativo,nombre,altitud,prec,horatmin\n"
        + rows(DAILY, '{d:%Y-%m-%d},3195,"VILLA, SUR",667,"{c}",{d:%m}:10'),
        DAILY,
    ),
    "an id shaped like a date, coordinates and Q flags": (
        "NUM_POSTE;NOM_USUEL;LAT;LON;ALTI;AAAAMMJJ;RR;QRR\n"
        + rows(DAILY, "13011001;AIX;43.5;5.4;173;{d:%Y%m%d};{v};1"),
        DAILY,
    ),
    "a stated scale": (
        "01-06 SOUID: Source identifier\n17-24 DATE : Date YYYYMMDD\n"
        "26-30 RR   : precipitation amount in 0.1 mm\n32-36 Q_RR : quality (0='valid')\n\n"
        "STAID, SOUID,    DATE,   RR, Q_RR\n"
        + rows((DAILY * 10).round(), "  162,100522,{d:%Y%m%d},{v:5.0f},    0"),
        DAILY,
    ),
    "tabs and spaces mixed, under lone numbers": (
        "  46.84\n 1353\n2260093113\nYear Mnth Day Hr\tprcp(mm/day)\n"
        + rows(DAILY, "{d:%Y %m %d} 12\t{v}"),
        DAILY,
    ),
    "no header, an id, date parts and a flag": (
        rows(DAILY, "01013500 {d:%Y %m %d} {v:8.2f} A"),
        DAILY,
    ),
    "no header, day first in parts": (rows(DAILY, "{d:%d;%m;%Y};{v}"), DAILY),
    "date parts in an unknown language": (
        "vuosi,kk,pv,virtaama\n" + rows(DAILY, "{d:%Y,%m,%d},{v}"),
        DAILY,
    ),
    "day of year": ("year,doy,q\n" + rows(DAILY, "{d:%Y,%j},{v}"), DAILY),
    "year and day of year packed": ("date,q\n" + rows(DAILY, "{d:%Y%j},{v}"), DAILY),
    "day first, packed": ("date,q\n" + rows(DAILY, "{d:%d%m%Y},{v}"), DAILY),
    "dates with spaces in aligned text": (
        "Date          Flow (m3/s)\n-----------   ----\n" + rows(DAILY, "{d:%d %b %Y}   {v}"),
        DAILY,
    ),
    "row numbers without a name": (
        '"date" "q"\n'
        + "".join(f'"{n}" {r}\n' for n, r in enumerate(rows(DAILY, "{d:%F} {v}").splitlines(), 1)),
        DAILY,
    ),
    "a water year beside the date": (
        "WY,Date,q\n" + rows(DAILY, "{d.year},{d:%m/%d/%Y},{v}"),
        DAILY,
    ),
    "year and month with a row of widths": (
        "agency_cd\tsite_no\tparameter_cd\tts_id\tyear_nu\tmonth_nu\tmean_va\n5s\t15s\t5s\t3n\t4s\t2s\t12n\n"
        + rows(MONTHLY, "USGS\t01440000\t00060\t97\t{d.year}\t{d.month}\t{v}"),
        MONTHLY,
    ),
    "the year only on its first row": (
        "Year,Month,mm\n"
        + "".join(f"{d.year if d.month == 1 else ''},{d:%B},{v}\n" for d, v in MONTHLY.items()),
        MONTHLY,
    ),
    "month and two-digit year": ("Month,q\n" + rows(MONTHLY, "{d:%b-%y},{v}"), MONTHLY),
    "year and month packed": ("ym,q\n" + rows(MONTHLY, "{d:%Y%m},{v}"), MONTHLY),
    "year.month": ("date,q\n" + rows(MONTHLY, "{d:%Y.%m},{v}"), MONTHLY),
    "decimal years": (
        "time,q\n"
        + "".join(f"{d.year + (d.month - 1) / 12:.3f},{v}\n" for d, v in MONTHLY.items()),
        MONTHLY,
    ),
    "a thirteenth month for the year": (
        "fecha;p\n"
        + "".join(
            f"{d.year}-{d.month};{v}\n" + f"{d.year}-13;5\n" * (d.month == 12)
            for d, v in MONTHLY.items()
        ),
        MONTHLY,
    ),
    "totals and page headers between the years": (
        "".join("date,q\n" + rows(MONTHLY[str(y)], "{d:%F},{v}") + "Total,99\n\n" for y in YEARS),
        MONTHLY,
    ),
    "rows by water year": (
        "Year,Month,q\n"
        + "".join(f"{d.year + (d.month > 9)},{d.month},{v}\n" for d, v in WATER_YEARS.items()),
        WATER_YEARS,
    ),
    "years": ("year,mm\n" + rows(ANNUAL, "{d.year},{v}"), ANNUAL),
    "years that span two": (
        "season,q\n"
        + "".join(f"{d.year}-{(d.year + 1) % 100:02},{v}\n" for d, v in ANNUAL.items()),
        ANNUAL,
    ),
    "years by months, with labels and statistics": (
        f"Product code,Station Number,Year,{','.join(NAMES)},Annual\n"
        + by_months("IDC1,066062,{y},{v},null")
        + ",,Mean"
        + ",2.5" * 13,
        NINE_YEARS,
    ),
    "an index table between its span and its missing code": (
        " 1990 1999\n" + by_months(" {y}  {v}", "  ") + " 1999" + "  -99.90" * 12 + "\n  -99.9\n"
        "  Index 3.4 from version 5\n  2 sources\n",
        NINE_YEARS,
    ),
    "numbered months": ("Jahr,1,2,3,4,5,6,7,8,9,10,11,12\n" + by_months(), NINE_YEARS),
    "months by initial": ("Year,J,F,M,A,M,J,J,A,S,O,N,D\n" + by_months(), NINE_YEARS),
    "Spanish months": (
        "Año;Ene;Feb;Mar;Abr;May;Jun;Jul;Ago;Sept;Oct;Nov;Dic\n" + by_months("{y};{v}", ";"),
        NINE_YEARS,
    ),
    "water years by their end": (
        f"WY,{FROM_OCTOBER}\n" + by_months("{z},{v}", first=10),
        WATER_YEARS,
    ),
    "water years by both": (f",{FROM_OCTOBER}\n" + by_months("{y}/{z},{v}", first=10), WATER_YEARS),
    "months by years": (
        "Rain at the mill\nMonth,"
        + ",".join(map(str, YEARS))
        + "\n"
        + "".join(f"{n}," + ",".join(map(str, MONTHLY[m::12])) + "\n" for m, n in enumerate(NAMES)),
        MONTHLY,
    ),
    "dates along a row": (
        "station,"
        + ",".join(MONTHLY.index.strftime("%Y-%m"))
        + "\nMill,"
        + ",".join(map(str, MONTHLY)),
        MONTHLY,
    ),
    "31 day columns": (f"Year,Month,{DAYS}\n" + by_days(), DAILY),
    "31 day columns without a header": (by_days("{y} {m} {v}", "-99.9", " "), DAILY),
    "31 day columns with flags, after a date": (
        "Data;Total;"
        + ";".join(f"Chuva{d:02};Chuva{d:02}Status" for d in range(1, 32))
        + "\n"
        + by_days("01/{m:02}/{y};55.5;{v}", joint=";", cell="{};1"),
        DAILY,
    ),
    "a yearbook page": ("Daily flow for 1990\n" + yearbook(1990), DAILY["1990"]),
    "yearbook pages": ("".join(f"Year,{y}\n{yearbook(y)}\n" for y in (1990, 1991)), DAILY),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_layout_gives_its_one_series_without_any_option(read, layout):
    text, expected = LAYOUTS[layout]
    [station] = read(text)
    [name] = station.columns
    assert_same(station.column(name), expected)


def test_an_empty_cell_in_aligned_text_does_not_shift_its_neighbours(read):
    lines = [f"{d:%F}  {v if d.month > 3 else '':>6}  {2 * v:6}" for d, v in MONTHLY.items()]
    [station] = read("date          rain    flow\n" + "\n".join(lines))
    assert_same(station.column("rain"), MONTHLY[MONTHLY.index.month > 3])
    assert_same(station.column("flow"), 2 * MONTHLY)


def test_a_short_row_that_spaces_cannot_place_is_refused(read):
    with pytest.raises(InputError, match="line 3: the row has 2 cells"):
        read("date a b\n2000-01-01 1 2\n2000-01-02 3\n2000-01-03 4 5\n")


def test_a_station_column_gives_a_station_for_each_id(read):
    text = "date,gauge_id,lat,q\n" + rows(MONTHLY, "{d:%F},007,10.5,{v}\n{d:%F},012,-3.5,-{v}")
    first, second = read(text)
    assert [(s.name, s.latitude, s.columns) for s in (first, second)] == [
        ("007", 10.5, ["q"]),
        ("012", -3.5, ["q"]),
    ]
    assert_same(second.column("q"), -MONTHLY)
    assert [station.name for station in read(text, station="12")] == ["012"]


def test_a_variable_column_gives_a_column_for_each_variable(read):
    [station] = read("id,date,element,value\n" + rows(MONTHLY, "X,{d:%F},P,{v}\nX,{d:%F},T,-{v}"))
    assert station.columns == ["P", "T"]
    assert_same(station.column("t"), -MONTHLY)


@pytest.mark.parametrize(
    "header",
    ["date,1434000,1438500", ",1434000,1438500", "date,Station 1,Station 2", "date,gauge,river"],
)
def test_a_column_for_each_station_is_one_station_with_many_columns(read, header):
    [station] = read(f"{header}\n" + rows(MONTHLY, "{d:%F},{v},1{v}"))
    assert station.columns == header.split(",")[1:]


@pytest.mark.parametrize("header", [",Mill,,Weir,\ndate,P,Q,P,Q", "date,Mill,,Weir,\n,P,Q,P,Q"])
def test_two_rows_of_names_are_joined(read, header):
    [station] = read(f"{header}\n" + rows(MONTHLY, "{d:%F},1,2,3,{v}"))
    assert station.columns == ["Mill P", "Mill Q", "Weir P", "Weir Q"]


def test_a_second_table_is_refused_until_one_is_chosen(read):
    text = (
        "date,a\n"
        + rows(MONTHLY[:60], "{d:%F},{v}")
        + "\ndate,b\n"
        + rows(MONTHLY[60:], "{d:%F},{v}")
    )
    with pytest.raises(InputError, match=r"line 63: a second table.*--header-row"):
        read(text)
    assert_same(read(text, header_row=1)[0].column("a"), MONTHLY[:60])
    assert_same(read(text, header_row=63)[0].column("b"), MONTHLY[60:])


def test_a_misspelt_month_is_refused_and_not_dropped(read):
    with pytest.raises(InputError, match='"Agst" stands among months'):
        read(f"Year,{','.join(NAMES).replace('Aug', 'Agst')}\n" + by_months())


def test_a_value_on_30_february_is_refused(read):
    with pytest.raises(InputError, match="1990-02-29, a date that does not exist"):
        read(f"Year,Month,{DAYS}\n" + by_days(pad="4.5"))


def test_options_override_the_guessed_layout(read):
    numbered = "year,1,2,3,4,5,6,7,8,9,10,11,12\n" + by_months()
    assert len(read(numbered, layout="long")[0].columns) == 12
    foreign = "year," + ",".join("abcdefghijkl") + "\n" + by_months()
    assert_same(read(foreign, layout="wide")[0].column("value"), NINE_YEARS)
    by_start = f"Year,{FROM_OCTOBER}\n" + by_months(first=10)
    assert_same(read(by_start, water_year="start")[0].column("value"), WATER_YEARS)
    assert_same(read(yearbook(1991), first_year=1991)[0].column("value"), DAILY["1991"])
    tenths = read(LAYOUTS["a stated scale"][0], stated_scale="ignore")[0]
    assert_same(tenths.column("rr"), (DAILY * 10).round())


@pytest.mark.parametrize(
    ("text", "latitude"),
    [
        (LAYOUTS["a legend and repeated indicator columns"][0], 53.4),
        (LAYOUTS["dated metadata, three date columns and remarks at the side"][0], 59.34),
        ("Lat 33.5 S\ndate,q\n2000-01-01,1\n", -33.5),
        ("Latitude 33°30'\ndate,q\n2000-01-01,1\n", None),
    ],
    ids=["in a line", "under its name", "south", "not decimal"],
)
def test_a_latitude_above_the_table_is_taken(read, text, latitude):
    assert read(text)[0].latitude == latitude


@pytest.mark.parametrize("figure", ["62.22", "1234"])
def test_a_last_column_called_year_is_the_annual_figure(read, figure):
    text = f",{','.join(NAMES)},YEAR\n" + by_months("{y},{v}," + figure)
    assert read(text)[0].column("value").to_dict() == MONTHLY[:108].to_dict()


def test_a_last_column_that_counts_the_years_dates_the_rows(read):
    text = f"{','.join(NAMES)},Year\n" + by_months("{v},{y}")
    assert read(text)[0].column("value").to_dict() == MONTHLY[:108].to_dict()
