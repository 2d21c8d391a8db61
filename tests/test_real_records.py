"""Whole studies on real records."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from contest import contest
from hydroarena import Results
from records import in_process

STUDIES = sorted((Path(__file__).parents[1] / "experiments").glob("*.toml"))


def read(shared, name):
    return pd.read_csv(shared / "data" / name, index_col="date", parse_dates=True)


def run(tmp_path, *arguments):
    done = in_process("run", *arguments, "--no-tracking", "--out", tmp_path)
    assert done.returncode == 0 and "Warning" not in done.stderr, done.stdout + done.stderr
    return Results.open(tmp_path).leaderboard


@pytest.mark.slow
@pytest.mark.parametrize("study", STUDIES, ids=lambda path: path.stem)
@pytest.mark.thorough
def test_each_ready_study_runs(tmp_path, study):
    assert len(STUDIES) == 5
    board = run(tmp_path, study, "--trials", 1)
    assert board.rmse.notna().all() and board.chosen.any()


@pytest.mark.reference
@pytest.mark.thorough
def test_a_river_is_scored_twelve_months_ahead(tmp_path, shared):
    board = run(tmp_path, shared / "data/rivers/saugeen.csv", "--horizon", 12, "--trials", 3)
    assert (board.n == 150 - board.horizon).all()  # a fifth of 744 months is 149


@pytest.mark.reference
def test_blank_ends_are_trimmed_before_the_split(tmp_path, shared):
    name = "climate/us_01031500_basin_monthly.csv"
    board = run(tmp_path, shared / "data" / name, "--target", "runoff", "--trials", 2)
    assert (board.n == np.ceil(0.2 * read(shared, name).runoff.count())).all()


@pytest.mark.reference
@pytest.mark.parametrize(("station", "latitude"), [("iran_yazd", 31.9), ("uk_lerwick", 60.14)])
@pytest.mark.thorough
def test_every_model_copes_with_an_arid_and_a_northern_index(tmp_path, shared, station, latitude):
    file = shared / "data" / "climate" / f"{station}_monthly.csv"
    index = ("--index", "spei", "--scales", "1,48", "--latitude", latitude)
    board = run(tmp_path, file, *index, "--trials", 2)
    assert board.hit_rate.notna().any() and "gep+garch" in set(board.model)


@pytest.mark.reference
@pytest.mark.parametrize("scale", [3, 6, 12, 24, 48])
def test_known_months_matches_an_independent_computation(shared, scale):
    tabriz = read(shared, "climate/iran_tabriz_monthly.csv")[:"2009"]
    result = contest(tabriz, index="spei", scales=scale, latitude=38.12, models="known-months")
    expected = pd.read_csv(shared / "reference" / "tabriz_spei.csv", index_col="scale").loc[scale]
    rmse = result.board().rmse
    assert rmse["known-months"] == pytest.approx(expected.known_months_rmse, rel=0.03)
    assert rmse["persistence"] == pytest.approx(expected.persistence_rmse, abs=0.0005)


@pytest.mark.reference
def test_the_baselines_match_an_independent_computation(shared):
    expected = pd.read_csv(shared / "reference" / "rivers_log_rmse.csv", index_col="river")
    for name, row in expected.iterrows():
        flow = np.log(read(shared, f"rivers/{name}.csv").flow)
        rmse = contest(flow, test=120, models="persistence").board().rmse
        assert rmse["persistence"] == pytest.approx(row.persistence, abs=1e-6)
        assert rmse["climatology"] == pytest.approx(row.climatology, abs=1e-6)


@pytest.mark.reference
def test_a_forest_with_garch_covers_close_to_its_level(shared):
    board = contest(read(shared, "rivers/saugeen.csv"), models="rf+garch", trials=5).board()
    assert 0.84 <= board.coverage["rf+garch"] <= 0.96
