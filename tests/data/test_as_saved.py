"""Files as agencies and people saved them."""

import io
import shlex

import pandas as pd
import pytest
from typer.testing import CliRunner

from hydroarena.cli import app

pytestmark = pytest.mark.reference


def test_every_file_gives_its_count_dates_and_sum_with_no_option_but_the_column(shared):
    folder = shared / "data" / "as-saved"
    expected = pd.read_csv(folder / "expected.csv", keep_default_na=False)
    assert len(expected) == len(list(folder.iterdir())) - 1
    for row in expected.itertuples(index=False):
        column = ["--column", row.column] if row.column else []
        result = CliRunner().invoke(app, ["read", str(folder / row.file), *column])
        assert result.exit_code == 0, (row.file, result.exception)
        values = pd.read_csv(io.StringIO(result.stdout), index_col="date").squeeze(axis=1).dropna()
        found = (len(values), values.index[0], values.index[-1])
        assert found == (row._asdict()["count"], row.first_date, row.last_date), row.file
        assert values.sum() == pytest.approx(row.sum, abs=1e-3), row.file
        assert f": {row.frequency}, " in result.stderr, row.file


def test_every_awkward_file_gives_its_count_dates_and_sum(shared):
    folder = shared / "cases" / "files"
    for row in pd.read_csv(folder / "expected.csv", keep_default_na=False).to_dict("records"):
        options = shlex.split(row["flags"]) + ["--column", row["column"]] * bool(row["column"])
        result = CliRunner().invoke(app, ["read", str(folder / row["file"]), *options])
        assert result.exit_code == 0, (row["file"], result.exception)
        table = pd.read_csv(io.StringIO(result.stdout), index_col="date")
        values = table.drop(columns="station", errors="ignore").iloc[:, 0].dropna()
        found = (len(values), values.index.min(), values.index.max())
        assert found == (row["count"], row["first_date"], row["last_date"]), row["file"]
        assert values.sum() == pytest.approx(row["sum"], abs=1e-3), row["file"]
        assert f": {row['frequency']}, " in result.stderr, row["file"]
