import json

import numpy as np
import pytest
from typer.testing import CliRunner

from hydroarena import InputError
from hydroarena.cli.app import app
from records import river

NAME = "[bold]=1+1[/bold] <b> دبی"


@pytest.fixture
def file(tmp_path):
    river().to_frame(NAME).assign(anomaly=river() - 9).to_csv(tmp_path / "river.csv")
    return tmp_path / "river.csv"


def diagnose(*arguments):
    return CliRunner().invoke(app, ["diagnose", *map(str, arguments)], catch_exceptions=False)


@pytest.mark.filterwarnings("error")
def test_the_text_fits_80_columns_and_shows_names_as_they_are(file):
    run = diagnose(file, "--target", NAME)
    assert run.exit_code == 0, run.stderr
    assert NAME in run.stdout
    assert max(map(len, run.stdout.splitlines())) <= 80
    for test in ("Hurst", "KPSS", "Pettitt", "BDS, dimension 6", "HEGY F, 12 months"):
        assert test in run.stdout


def test_json_describes_the_transformed_and_differenced_series(file):
    options = "--transform log --difference 1 --seasonal-difference 1 --hegy-lags 2 --json"
    result = json.loads(diagnose(file, "--target", NAME, *options.split()).stdout)
    assert result["summary"]["n"] == 240 - 13
    assert result["summary"]["std"] == pytest.approx(np.log(river()).diff().diff(12).std())
    assert result["findings"][-1]["details"]["lags"] == 2


def test_the_forms_for_residuals_and_for_a_series_without_a_trend(file):
    options = "--fitted 3 --no-hegy-trend --json"
    findings = json.loads(diagnose(file, "--target", NAME, *options.split()).stdout)["findings"]
    details = {finding["test"]: finding["details"] for finding in findings}
    assert details["Ljung-Box"]["degrees_of_freedom"] == 24 - 3
    assert details["HEGY F, all"]["trend"] is False


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("", "anomaly. Name one with --target"),
        ("--target anomaly --transform lgo", '"log"'),
        ("--target anomaly --transform log", "negative"),
    ],
)
def test_a_refusal_says_what_to_do(file, options, words):
    with pytest.raises(InputError, match=words):
        diagnose(file, *options.split())
