"""A season's hindcast, against plain calculations."""

import numpy as np
import pandas as pd
import pytest

import hydroarena
from contest import contest
from hydroarena import Forecaster, InputError, SeasonForecaster, compare
from hydroarena.evaluation.judging.significance import mean_difference
from hydroarena.sdk.season import Season
from hydroarena.study.settings import Settings
from hydroarena.study.storage.stored import StoredStudy
from records import autoregression, in_process
from seasons import QUICK, hm3, snow_river, studied, volumes

FLOW, SNOW = snow_river()
SNOW = SNOW.rename(columns={"swe_2 (mm)": "precip_to_date (mm)"})
EXCEEDED = ["e90", "e70", "e50", "e30", "e10"]


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return studied(
        tmp_path_factory.mktemp("season"), FLOW, SNOW, quantiles=[0.1], export="markdown"
    )


class TenAlways(Forecaster):
    name = "ten"
    transform = "none"

    def predict(self, history, horizon):
        return np.full(horizon, 10.0)

    def predict_quantiles(self, history, horizon, levels):
        return np.full((horizon, len(levels)), 10.0)


def test_the_target_is_the_seasons_volume_by_real_month_lengths(results):
    rows = results.forecasts
    assert set(rows["target"]) == {"flow-apr-jul"} and set(rows["date"].dt.month) == {7}
    assert set(rows["date"].dt.year) == set(range(2001, 2011)) and set(rows["unit"]) == {"hm3"}
    assert (rows["origin"].dt.month % 12 + 1 == rows["issue_month"]).all()
    expected = volumes(hm3(FLOW), 4, 7)[rows["date"].dt.year]
    assert rows["observed"].to_numpy() == pytest.approx(expected.to_numpy())


def test_each_issue_month_has_its_own_choice_and_gains_on_the_one_before(results):
    board = results.leaderboard
    chosen = board[board["chosen"]]
    assert list(chosen["issue_month"]) == [1, 2, 3, 4, 5, 6] and set(board["status"]) == {"ok"}
    assert {"climatology", "pcr", "z-score", "index-regression", "ensemble"} < set(board["model"])
    assert set(board["n"]) == {10} and set(results.scores["issue_month"]) == set(range(1, 7))
    january, *_, april = chosen["crpss"][:4]
    assert april > 0.3 and april > january


def test_climatology_is_refitted_every_year_and_adds_what_has_flowed(results):
    rows = results.forecasts.query("model == 'climatology' and issue_month == 6")
    flowed, rest = volumes(hm3(FLOW), 4, 5), volumes(hm3(FLOW), 6, 7)
    for row in rows.itertuples():
        year, past = row.date.year, rest.loc[: row.date.year - 1]
        assert row.forecast == pytest.approx(flowed[year] + past.mean())
        assert row.e50 == pytest.approx(flowed[year] + past.median())
        assert row.e90 == pytest.approx(flowed[year] + np.quantile(past, 0.1, method="weibull"))


def test_90_percent_exceedance_is_the_dry_end(results):
    rows = results.forecasts
    assert (rows["e90"] == rows["q0.1"]).all() and (np.diff(rows[EXCEEDED]) > 0).all()


def test_the_ensemble_is_its_members_mean_by_the_weights_of_the_issue_month(results):
    (stored,) = StoredStudy(results.folder)
    weights = pd.DataFrame(stored.outcomes["ensemble"].weights, range(1, 7))
    assert weights.sum(axis=1).to_numpy() == pytest.approx(1) and len(weights.drop_duplicates()) > 1
    table = results.forecasts.pivot(index=["issue_month", "date"], columns="model", values="e30")
    blend = (table[weights.columns] * weights.loc[table.index.codes[0] + 1].to_numpy()).sum(axis=1)
    assert table["ensemble"].to_numpy() == pytest.approx(blend.to_numpy(), rel=1e-6)


def twin(name, prior_weight):
    def forecast_season(self, record, levels):
        return record.volumes.mean(), hydroarena.sample_quantiles(record.volumes, levels)

    own = {"name": name, "prior_weight": prior_weight, "forecast_season": forecast_season}
    return type(name, (SeasonForecaster,), own)


def test_models_that_score_the_same_are_weighted_by_their_prior_weights():
    given = {"season": "apr-jul", "issue_months": "mar", "models": "ensemble"}
    members = contest(FLOW, twin("a", 3), twin("b", 1), **given).outcomes["ensemble"].members
    assert members["a"] == pytest.approx(3 * members["b"], rel=1e-4)
    with pytest.raises(InputError, match="prior_weight of a is 0"):
        contest(FLOW, twin("a", 0), **given)


def test_the_report_and_the_verdict_speak_of_issue_months(results):
    page = (results.folder / "report.html").read_text("utf-8")
    assert "April–July volume of flow" in page and "Equations, as fitted for 1 April 2010" in page
    assert "Leave-one-out RMSE" in page and "[swe_0 (mm)]" in page and " ahead" not in page
    assert "10 seasons are too few to tell any gain" in results.verdict
    assert "issued on 1 March" in (results.folder / "leaderboard.md").read_text("utf-8")
    assert "1 March" in results._repr_html_()
    assert "1 February" in repr(results.plot("scatter", issue_month=2))
    assert "Skill by issue month" in repr(results.plot("skill-by-issue"))


def test_a_longer_test_names_the_significant_months_and_how_little_it_shows(tmp_path):
    found = studied(tmp_path, *snow_river(2020), issue_months="oct,apr", models="z-score")
    assert "significantly better than climatology on 1 April. On 1 October, it may" in found.verdict
    assert "20 seasons are a small sample: each gain is uncertain by about" in found.verdict


@pytest.mark.parametrize("persistence", [0, 0.3])
def test_the_test_of_20_yearly_losses_keeps_its_size_and_finds_a_fair_gain(persistence):
    samples = [autoregression(20, persistence, seed) for seed in range(1500)]

    def rejected(gain):
        tests = (mean_difference(s + gain, np.zeros(20), 1, True, yearly=True) for s in samples)
        return np.mean([test.p_positive < 0.05 for test in tests])

    assert 0.03 < rejected(0) < 0.075 and rejected(0.6) > 0.5 + 0.2 * (not persistence)


def test_another_objective_is_kept_and_needs_no_quantiles_on_validation(tmp_path):
    models = "par,z-score,ensemble"
    found = studied(tmp_path, FLOW, SNOW, objective="rmse", issue_months="mar", models=models)
    assert set(found.leaderboard["status"]) == {"ok"} and found.forecasts["e10"].notna().all()
    assert StoredStudy(found.folder).settings.objective == "rmse"
    assert found.forecast(model="ensemble")["e90"].item() > 0


def test_the_study_file_repeats_the_study_from_the_cache(results, tmp_path):
    arguments = results.folder / "study.toml", "--out", results.folder, "--no-tracking"
    done = in_process("run", *arguments, "--jobs", 1, cwd=tmp_path)
    assert done.returncode == 0 and "Computed 0 and reused" in done.stderr
    assert "1 Jan" in done.stdout and max(map(len, done.stdout.splitlines()[:-3])) <= 80


def test_the_board_ranks_each_issue_month_apart(results, tmp_path):
    done = in_process("leaderboard", results.folder, "--out", tmp_path / "board.csv")
    board = pd.read_csv(tmp_path / "board.csv").merge(
        results.leaderboard, on=["issue_month", "model"]
    )
    assert done.returncode == 0 and len(board) == len(results.leaderboard)
    assert board["rmse_x"].to_numpy() == pytest.approx(board["rmse_y"].to_numpy())


@pytest.mark.parametrize("issue", ["2005-01-01", "2005-05-01"])
def test_no_value_from_an_issue_date_on_changes_a_forecast_issued_by_then(results, tmp_path, issue):
    flow, snow = FLOW.copy(), SNOW.copy()
    flow.loc[issue:] *= 3
    snow.loc[issue:] = snow.loc[issue:].to_numpy()[::-1]
    changed = studied(tmp_path, flow, snow, quantiles=[0.1]).forecasts
    early, numbers = results.forecasts["origin"] < issue, ["forecast", "lower", "upper", *EXCEEDED]
    pd.testing.assert_frame_equal(
        changed.loc[early, numbers], results.forecasts.loc[early, numbers]
    )
    assert not np.allclose(changed.loc[~early, "e50"], results.forecasts.loc[~early, "e50"])


@pytest.mark.parametrize(
    ("season", "first", "last", "issues"),
    [("nov-feb", 11, 2, "oct-feb"), ("oct-sep", 10, 9, "oct,mar,sep"), ("may", 5, 5, "jan,may")],
)
def test_a_model_of_single_months_is_summed_over_any_season(tmp_path, season, first, last, issues):
    found = studied(tmp_path, FLOW, season=season, issue_months=issues, models=[TenAlways])
    rows = found.forecasts.query("model == 'ten'")
    assert len(rows) >= 9 * len(
        Settings.of({"season": season, "issue_months": issues}).issue_months
    )
    for row in rows.itertuples():
        assert 0 < (row.date - row.origin).days <= 366 and row.date.month == last
        assert row.observed == pytest.approx(volumes(hm3(FLOW), first, last)[row.date.year])
        mixed = FLOW.copy()
        mixed[mixed.index > row.origin] = 10.0
        expected = volumes(hm3(mixed), first, last)[row.date.year]
        assert [row.forecast, row.e90, row.e10] == pytest.approx([expected] * 3)


def test_blank_months_outside_the_season_are_ordinary_and_one_inside_costs_its_year(
    tmp_path, capfd
):
    flow = FLOW.copy()
    flow[flow.index.month.isin([8, 9])] = np.nan
    flow.loc["2004-04-01"] = np.nan
    found = studied(tmp_path, flow, SNOW)
    assert set(found.leaderboard["n"]) == {9} and set(found.leaderboard["status"]) == {"ok"}
    rows = found.forecasts[found.forecasts["date"] == "2004-07-01"]
    assert rows["observed"].isna().all()
    assert (rows["forecast"].isna() == (rows["issue_month"] > 4)).all()
    assert "no value in 2004" in capfd.readouterr().err and "Warning" not in found.verdict


def test_a_month_may_be_negative_but_the_volume_may_not(tmp_path):
    flow = FLOW - 12
    flow[flow.index.month.isin([4, 5, 6, 7])] = FLOW**3 / 1e5
    found = studied(tmp_path, flow, SNOW, level=0.99)
    assert found.forecasts["lower"].min() == 0


def test_a_direct_plugin_sees_each_past_year_as_it_stood_on_the_issue_date(tmp_path):
    class Spy(SeasonForecaster):
        name = "spy"

        def forecast_season(self, record, levels):
            issued = pd.DatetimeIndex(record.issue_dates)
            assert record.volumes == pytest.approx(
                volumes(hm3(FLOW), 5, 7)[issued.year[:-1]].values
            )
            eves = issued - pd.Timedelta(days=1)
            assert record.inputs[:, -1] == pytest.approx(SNOW.loc[eves].to_numpy())
            assert record.flow[:, -1] == pytest.approx(volumes(hm3(FLOW), 4, 4)[issued.year].values)
            assert record.history.dates[-1] < issued[-1] and record.months_left == 3
            ends_of_may = SNOW.loc[eves[:-1] + pd.offsets.MonthEnd()].to_numpy()
            assert record.later_inputs[:, 0] == pytest.approx(ends_of_may)
            assert record.later_inputs.shape == (len(record.volumes), 3, 3)
            return 1.0, hydroarena.sample_quantiles(record.volumes, levels)

    board = studied(tmp_path, FLOW, SNOW, issue_months="may", models=[Spy]).leaderboard
    assert list(board["status"]) == ["ok", "ok"], list(board["note"])


@pytest.mark.parametrize(
    ("flow", "settings", "message"),
    [
        (FLOW["1992":], {}, "too few whole April–July seasons: 9 to train on and 10 to test on"),
        (FLOW, {"test": "2008-10"}, "2 to test on.*an earlier date"),
        (FLOW[FLOW.index.month != 6], {}, "June never has a value"),
        (FLOW.set_axis(["t (degC)"], axis=1), {}, "adds up a volume of water"),
        (FLOW, {"horizon": 3}, "leave out --horizon"),
        (FLOW, {"total": 3}, "cannot be combined with --total"),
        (FLOW, {"season": "spring"}, 'like "apr-jul"'),
        (FLOW, {"issue_months": "jan-13"}, 'like "jan-jun"'),
        (FLOW, {"season": None, "issue_months": "jan"}, "needs a study of a season"),
        (FLOW, {"season": None, "models": "pcr"}, "needs a study of a season's volume"),
        (FLOW, {"models": "par+pcr"}, "pcr forecasts no single months"),
        (FLOW, {"normal": "1991"}, 'like "1991-2020"'),
    ],
)
def test_what_cannot_be_done_is_refused_plainly(tmp_path, flow, settings, message):
    with pytest.raises(InputError, match=message):
        compare(flow, out=tmp_path, **(QUICK | settings))


def test_issue_months_run_up_to_the_seasons_end():
    assert Season.of(4, 7).issue_months == (1, 2, 3, 4, 5, 6)
    assert Season.of(12, 3, (1, 11, 2)).issue_months == (11, 1, 2)
    assert Season.of(10, 9).issue_months == (10, 11, 12, *range(1, 9))
    assert Settings.of({"season": "April to July"}).season == "apr-jul"
    assert Settings.of({"season": "4-7"}).objective == "crps"
