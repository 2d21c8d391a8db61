"""The flag that a refusal suggests gives the right numbers."""

import pytest

from hydroarena import InputError
from hydroarena.data.forecast_tables import read_forecasts
from hydroarena.data.options import ReadOptions

MONTHS = "Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec"
TWELVE = ",".join(f"{n}.5" for n in range(12))
HOURLY = "".join(f"{1_600_041_600 + 3600 * n},{n // 24}.5\n" for n in range(72))
LEVELS = "date,status,flag,q\n" + "".join(
    f"2000-01-0{day},{level},{kind},{day}.{n}\n"
    for day in (1, 2, 3)
    for n, (level, kind) in enumerate([("raw", "am"), ("raw", "pm"), ("ok", "am")][: day + 1])
)

# The file, words of the refusal, the options that follow them, and a date with its first value.
CASES = [
    ("date,q\n01/02/2000,1\n", "--date-order dmy", {"date_order": "dmy"}, "2000-02-01", 1),
    ("date,q\n01/02/2000,1\n", "--date-order mdy", {"date_order": "mdy"}, "2000-01-02", 1),
    ("date;q\n2000-01;987\n2000-02;1.234\n", '--decimal ","', {"decimal": ","}, "2000-02-01", 1234),
    ("date,q\n2000-01,dry\n2000-02,4\n", "--missing", {"missing": "dry"}, "2000-02-01", 4),
    (
        f"day,{MONTHS}\n" + "".join(f"{day},{TWELVE}\n" for day in range(1, 29)),
        "--first-year",
        {"first_year": 1995},
        "1995-03-28",
        2.5,
    ),
    (
        "date,q\n2000-01,1\n2000-02,2\n\ndate,stage\n2000-01,7\n2000-02,8\n",
        "--header-row",
        {"header_row": 5},
        "2000-02-01",
        8,
    ),
    (
        "water year,month,q\n"
        + "".join(f"{2000 + n // 12},{n % 12 + 1},{n}.5\n" for n in range(24)),
        "--month-numbers water-year; and give the water year's --first-month",
        {"month_numbers": "water-year", "first_month": 10},
        "1999-10-01",
        0.5,
    ),
    (
        f"time,q\n{HOURLY}",
        "--time-zone UTC",
        {"time_zone": "UTC", "resample": "daily"},
        "2020-09-15",
        1.5,
    ),
    (
        LEVELS,
        '--variable-column "status,flag"',
        {"variable_column": "status,flag"},
        "2000-01-02",
        2,
    ),
    (
        "date,q\n" + "".join(f"2000-{m:02}-{d:02},{m}\n" for m in (1, 2, 3) for d in (1, 11, 21)),
        "--resample monthly",
        {"resample": "monthly"},
        "2000-02-01",
        2,
    ),
    (
        "date,q\n" + "".join(f"2000-{m:02}-{d:02},{m}\n" for m in (1, 2, 3) for d in (1, 11, 21)),
        "--frequency daily",
        {"frequency": "daily"},
        "2000-02-11",
        2,
    ),
    (
        "year,month,day,q\n" + "".join(f"1500,2,{day},{day}.5\n" for day in range(25, 32)),
        "--calendar",
        {"calendar": "solar-hijri"},
        "2121-05-21",
        31.5,
    ),
]


def first_column(stations):
    return stations[0].column(stations[0].columns[0])


@pytest.mark.parametrize(
    ("text", "words", "options", "date", "value"), CASES, ids=range(len(CASES))
)
def test_following_the_advice_gives_the_right_value(read, text, words, options, date, value):
    with pytest.raises(InputError) as refusal:
        first_column(read(text))
    assert words in str(refusal.value)
    assert first_column(read(text, **options))[date] == value


def test_advice_on_a_file_of_forecasts_works_or_says_that_it_does_not(tmp_path):
    def read(text, **options):
        (tmp_path / "outside.csv").write_text(text)
        return read_forecasts(str(tmp_path / "outside.csv"), ReadOptions(**options), {})

    text = "issued;date;forecast\n01/02/2020;02/02/2020;987\n01/02/2020;02/02/2020;1.234\n"
    with pytest.raises(InputError, match=r'Add --decimal "." or --decimal ","\.$'):
        read(text, date_order="dmy")
    with pytest.raises(InputError, match=r"--date-order dmy or --date-order mdy\.$"):
        read(text, decimal=",")
    table = read(text, date_order="dmy", decimal=",")
    assert (str(table.dates("issued")[0])[:10], table.numbers("forecast")[1]) == (
        "2020-02-01",
        1234,
    )
    with pytest.raises(InputError, match="--separator would apply to the record and not to this"):
        read(text.replace(";", "!"))
