import io

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.optimize import brentq
from scipy.special import poch
from typer.testing import CliRunner

from hydroarena import InputError, drought
from hydroarena.cli.app import app
from records import hydroarena, river, weather


@pytest.fixture
def file(tmp_path):
    weather().to_csv(tmp_path / "town.csv")
    return tmp_path / "town.csv"


def index(*arguments):
    return CliRunner().invoke(app, ["index", *map(str, arguments)], catch_exceptions=False)


def table_of(run):
    assert run.exit_code == 0, run.stderr
    return pd.read_csv(io.StringIO(run.stdout))


def test_the_csv_holds_pet_and_each_scale_calibrated_up_to_the_given_month(file):
    options = "--index spei --scales 1,12 --latitude -33.9 --calibration-end 2001-06"
    table = table_of(index(file, *options.split()))
    pet = drought.thornthwaite(weather().tmean, -33.9, calibration_end="2001-06")
    spei = drought.spei(weather().precip - pet, 12, calibration_end="2001-06")
    assert list(table) == ["date", "pet", "spei-1", "spei-12"]
    assert table.date[0] == "1970-01-01"
    np.testing.assert_allclose(table[["pet", "spei-12"]].T, [pet, spei], atol=1e-9)


def test_classes_come_beside_the_index_and_notes_go_to_stderr(file):
    run = index(file, "--index", "spi", "--scales", 3, "--classes", "--end", 1995)
    table = table_of(run)
    assert list(table) == ["date", "spi-3", "spi-3-class"]
    assert table["spi-3-class"].str.endswith("drought", na=False).equals(table["spi-3"] <= -1)
    assert "calibrated on 25 years" in run.stderr


def test_events_are_listed_for_each_scale(file):
    table = table_of(index(file, "--index", "spi", "--scales", "3,6", "--events"))
    expected = drought.events(drought.spi(weather().precip, 6))
    assert table[table["index"] == "spi-6"].duration.tolist() == expected.duration.tolist()


def test_several_stations_share_one_table(file):
    weather(seed=1).to_csv(file.with_name("village.csv"))
    table = table_of(index(file.parent, "--latitude", 10, "--scales", 1))
    assert table.series.value_counts().to_dict() == {"town": 420, "village": 420}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--latitude 40 --end 1972", "has 3 years"),
        ("--latitude 40 --scales 0", "scales"),
        ("--latitude 40 --calibration-end soon", "not a date"),
    ],
)
def test_bad_input_is_refused(file, options, words):
    with pytest.raises(InputError, match=words):
        index(file, *options.split())


def test_without_a_latitude_it_says_so_and_exits_with_2(file):
    run = hydroarena("index", file)
    assert (run.returncode, run.stdout) == (2, "")
    assert "town.csv: PET by the Thornthwaite method needs the station's latitude" in run.stderr


def test_ssi_is_the_gamma_probability_of_the_calibration_years_and_copes_with_dry_months(tmp_path):
    flow = (river(720) - 3).clip(lower=0)
    flow[flow.index.month == 9] = 0
    flow.rename("gauge 7").to_csv(tmp_path / "dry.csv")
    options = "--index ssi --scales 1,3 --calibration-start 1981 --calibration-end 2020"
    table = table_of(index(tmp_path / "dry.csv", *options.split())).set_index(flow.index)
    assert list(table) == ["date", "ssi-1", "ssi-3"] and np.isfinite(table["ssi-3"][2:]).all()
    assert (table["ssi-1"][flow == 0] <= 0).all()
    april = flow[flow.index.month == 4]
    l1, l2 = stats.lmoment(april["1981":"2020"], [1, 2])
    # For a gamma, l2 / l1 = Γ(a + 1/2) / (√π Γ(a + 1)).
    shape = brentq(lambda a: 1 / (np.sqrt(np.pi) * poch(a + 0.5, 0.5)) - l2 / l1, 0.1, 500)
    expected = stats.norm.ppf(stats.gamma.cdf(april, shape, scale=l1 / shape))
    np.testing.assert_allclose(table["ssi-1"][april.index], expected.clip(-3.09, 3.09), atol=1e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--calibration-start 2000 --calibration-end 1980", "starts in 2000, after its end"),
        ("--calibration-start 1995", "has 10 years.*starts earlier"),
        ("--calibration-start 2050", "outside the record"),
        ("--calibration-start soon", '"soon" is not a date'),
        ("--index ssi", "Name it with --flow"),
    ],
)
def test_a_bad_calibration_period_or_an_unclear_flow_is_refused(file, options, message):
    with pytest.raises(InputError, match=message):
        index(file, "--index", "spi", *options.split())


def test_years_before_the_calibration_period_change_no_later_spei(file, tmp_path):
    weather()["1980":].to_csv(tmp_path / "late.csv")
    options = ("--scales", 1, "--latitude", 40)
    whole = table_of(index(file, *options, "--calibration-start", 1980))
    late = table_of(index(tmp_path / "late.csv", *options))
    np.testing.assert_allclose(whole[["pet", "spei-1"]][120:], late[["pet", "spei-1"]], atol=1e-9)
