"""Files as agencies and people saved them."""

import io
import re
import shlex

import pandas as pd
import pytest
from typer.testing import CliRunner

from hydroarena.cli import app

pytestmark = pytest.mark.reference


def run(path, *flags):
    return CliRunner().invoke(app, ["read", str(path), *flags])


def first_column(result):
    table = pd.read_csv(io.StringIO(result.stdout), index_col="date")
    return table.drop(columns="station", errors="ignore").iloc[:, 0].dropna()


def expectations(folder):
    rows = pd.read_csv(folder / "expected.csv", keep_default_na=False).to_dict("records")
    assert {row["file"] for row in rows} == {f.name for f in folder.iterdir()} - {"expected.csv"}
    return rows


def check(result, row):
    assert result.exit_code == 0, (row["file"], result.exception)
    values = first_column(result)
    found = (len(values), values.index.min(), values.index.max())
    assert found == (row["count"], row["first_date"], row["last_date"]), row["file"]
    assert values.sum() == pytest.approx(row["sum"], abs=1e-3), row["file"]
    assert f": {row['frequency']}, " in result.stderr, row["file"]


def column_flag(row):
    return ["--column", row["column"]] if row["column"] else []


@pytest.mark.parametrize("name", ["data/as-saved", "cases/files", "cases/files_2"])
def test_every_file_gives_its_count_dates_and_sum(shared, name):
    for row in expectations(shared / name):
        flags = shlex.split(row.get("flags", "")) + column_flag(row)
        check(run(shared / name / row["file"], *flags), row)


@pytest.mark.parametrize(
    ("name", "resample", "count", "values"),
    [
        ("records/midnight_in_utc.csv", "", 365, {"2021-01-01": 3.16, "2021-02-01": 44}),
        ("records/clock_goes_back.csv", "daily", 12, {"2021-11-07": 5.37}),
        (
            "records/calendar_360.csv",
            "monthly",
            36,
            {"2031-01-01": 84.2 * 31 / 30, "2031-02-01": 92.3 * 28 / 30},
        ),
        ("formats/tz_monthly.nc", "", 24, {"2000-01-01": 1, "2000-03-01": 3}),
        ("formats/hourly_f8_days.nc", "daily", 20, {"2000-01-01": 24, "2000-01-20": 24}),
        ("formats/BR00E3-0520.dly", "", 91, {"2000-01-01": 1, "2000-03-31": 31}),
        ("formats/grdc_day_00.txt", "", None, {"2000-01-01": 2000, "2000-02-01": 2037}),
    ],
)
def test_awkward_dates_give_the_right_values(shared, name, resample, count, values):
    result = run(shared / "cases" / name, *(["--resample", resample] if resample else []))
    assert result.exit_code == 0, result.exception
    found = first_column(result)
    assert len(found) == (count or len(found))
    assert found[list(values)].to_dict() == pytest.approx(values, abs=0.005)


def advice_in(message):
    """Each flag with a value that a message suggests. "--a x, y or z" suggests three."""
    pattern = r'(--[a-z-]+) ((?:"[^"]+"|[\w-]+)(?:(?:, | or )(?:weekly|monthly|annual))*)'
    found = re.findall(pattern, message.partition(". ")[2])
    return [[flag, v.strip('"')] for flag, values in found for v in re.split(", | or ", values)]


def test_every_flag_that_a_refusal_suggests_works(shared):
    folders = [shared / "cases" / name for name in ("files", "files_2")]
    right = {row["file"]: row for folder in folders for row in expectations(folder)}
    files = [
        f for f in (shared / "cases").glob("*/*") if f.name not in ("expected.csv", "README.md")
    ]
    refused = {f: str(result.exception) for f in files if (result := run(f)).exit_code}
    assert len(refused) > 10
    for file, message in refused.items():
        results = {tuple(flags): run(file, *flags) for flags in advice_in(message)}
        assert any(result.exit_code == 0 for result in results.values()), message
        for flags, result in results.items():
            if result.exit_code:  # twelve days make no year, and the wrong months no real dates
                cause = str(result.exception)
                assert re.search("no values for a whole|does not exist", cause), (flags, cause)
        if (row := right.get(file.name)) and len(flags := shlex.split(row["flags"])) == 2:
            assert tuple(flags) in results or flags[0] == "--station", message
