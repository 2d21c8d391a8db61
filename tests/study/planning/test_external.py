"""Forecasts that were made elsewhere, from their file to the leaderboard."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from contest import contest
from hydroarena import InputError, Results
from hydroarena.sdk.distribution import LEVELS
from records import basin, in_process, river

FLOW = river().round(3)
TEST = 192  # the position of the first test month


@pytest.fixture
def entered(tmp_path):
    def run(table, data=FLOW, models="persistence", **given):
        table.to_csv(tmp_path / "official.csv", index=False)
        return contest(data, models=models, external=f"official={tmp_path}/official.csv", **given)

    return run


def rows(horizon=1, first=TEST, flow=FLOW):
    """Forecasts that are 10% too high."""
    origins, steps = np.divmod(np.arange((first - 1) * horizon, len(flow) * horizon), horizon)
    origins, dates = (at[origins + steps + 1 < len(flow)] for at in (origins, origins + steps + 1))
    table = {"origin": flow.index[origins], "date": flow.index[dates]}
    return pd.DataFrame(table | {"forecast": 1.1 * flow.to_numpy()[dates]})


def forecasts_of(done, model):
    task, outcome = done.task, done.outcomes[model]
    origins, steps = cells = np.nonzero(np.isfinite(outcome.forecast[:-1]))
    table = {"origin": task.history.dates[origins], "date": task.dates[cells]}
    table = pd.DataFrame(table | {"forecast": outcome.forecast[cells]})
    tested = origins >= task.split.test.start - 1
    quantiles = outcome.quantiles[task.from_end(origins[tested]), steps[tested]]
    table.loc[tested, [f"q{level:g}" for level in LEVELS]] = quantiles
    return table


def assert_same_scores(done, model):
    board = pd.DataFrame(done.scoreboard().leaderboard).set_index("model")
    # AIC needs the number of parameters, and the adjusted p-values depend on being chosen.
    board = board.drop(columns=["note", "aic", "chosen", "beats_baseline"], errors="ignore")
    assert board.loc["official", ["rmse", "crps", "coverage"]].notna().all(axis=None)
    ours, theirs = (board.loc[[name]].reset_index(drop=True) for name in (model, "official"))
    pd.testing.assert_frame_equal(ours, theirs, check_exact=True)


@pytest.mark.parametrize(
    "given",
    [{"horizon": 3}, {"horizon": 2, "total": 3}, {"strata": "wet=1-6"}, {"season": "apr-jul"}],
    ids=["steps", "totals", "strata", "season"],
)
def test_our_own_forecasts_get_exactly_their_scores(entered, given):
    flow = river(480).rename("flow (m3/s)") if "season" in given else FLOW
    table = forecasts_of(ours := contest(flow, models="par", **given), "par")
    table = table[table.origin >= ours.task.history.dates[ours.task.split.test.start - 1]]
    assert_same_scores(entered(table, flow, "par", **given), "par")


@pytest.mark.parametrize("flow", [FLOW, (FLOW - 6).clip(lower=0)], ids=["perennial", "runs dry"])
def test_means_alone_get_the_interval_that_their_errors_would_give_our_model(entered, flow):
    settings = {"models": "sma", "transform": "none", "trials": 1}
    ours = contest(flow, **settings)
    assert not ours.outcomes["sma"].own_intervals
    done = entered(forecasts_of(ours, "sma")[["origin", "date", "forecast"]], flow, **settings)
    scores = done.board().loc[["sma", "official"], ["crps", "width"]]
    assert list(scores.loc["official"]) == pytest.approx(list(scores.loc["sma"]))


def test_means_without_earlier_errors_have_no_interval_and_are_never_chosen(entered):
    row = entered(rows()).board().loc["official"]
    assert row["rmse"] == pytest.approx(0.1 * np.sqrt((FLOW.iloc[TEST:] ** 2).mean()))
    assert row["rank"] == 1 and row["beats_baseline"] and not row["chosen"]
    assert row[["crps", "crpss", "coverage"]].isna().all()
    assert "not audited" in row["note"] and "cannot be chosen" in row["note"]


def test_exceedance_values_are_read_from_the_dry_end(entered):
    table = rows().rename(columns={"forecast": "e50"})
    table = table.assign(e90=table.e50 - norm.ppf(0.9) / 4, e10=table.e50 + norm.ppf(0.9) / 4)
    outcome = entered(table).outcomes["official"]
    expected = norm.ppf(LEVELS, table.e50.to_numpy()[:, None], 0.25)
    np.testing.assert_allclose(outcome.quantiles[:, 0], expected)
    np.testing.assert_allclose(outcome.forecast[TEST - 1 : -1, 0], table.e50)


def members(table, count=5):
    parts = [table.assign(member=m, forecast=table.forecast + m / 10) for m in range(count)]
    return pd.concat(parts, ignore_index=True).rename(columns={"forecast": "value"})


def test_a_member_that_lacks_a_date_is_named_and_left_out_of_that_issue(entered):
    table = members(rows(2))
    gap = (table.member == 4) & (table.origin == "1987-01-01") & (table.date == "1987-03-01")
    done = entered(table[~gap], horizon=2)
    extra = done.tested("official") - 1.1 * FLOW.iloc[TEST:]
    assert extra["1987-02-01"] == pytest.approx(0.15)
    np.testing.assert_allclose(extra.drop("1987-02-01"), 0.2)
    assert any("member 4 is missing" in n and "1987-01-01" in n for n in done.plan.notes)


def test_members_of_single_months_are_added_up_one_by_one_for_a_total(entered):
    done = entered(members(rows(3)), total=3)
    totals = 1.1 * FLOW.rolling(3).sum().iloc[TEST + 2 :].to_numpy()
    assert done.outcomes["official"].status == "ok"
    quantiles = done.outcomes["official"].quantiles[:-2, 0]
    np.testing.assert_allclose(quantiles[:, LEVELS == 0.5].ravel(), totals + 0.6)
    np.testing.assert_allclose(quantiles[:, LEVELS == 0.25].ravel(), totals + 0.15)


def test_totals_may_be_dated_by_their_first_month(entered):
    last = rows(3).groupby("origin").agg(date=("date", "first"), forecast=("forecast", "sum"))
    row = entered(last.reset_index()[:-2], total=3).board().loc["official"]
    assert row["bias"] == pytest.approx(0.1 * FLOW.rolling(3).sum().iloc[TEST + 2 :].mean())


@pytest.mark.parametrize(("days", "horizon"), [(0, 1), (4, 1), (-6, 1), (-25, 2)])
def test_an_issue_early_in_a_month_has_the_month_before_as_its_origin(entered, days, horizon):
    table = rows(first=TEST + 1)
    table = table.assign(issued=table.date + pd.Timedelta(days=days)).drop(columns="origin")
    forecast = entered(table, horizon=2).outcomes["official"].forecast
    assert np.isfinite(forecast[:, horizon - 1]).sum() == len(table)


@pytest.mark.parametrize("issued", ["origin", "date"])
def test_a_daily_issue_has_seen_its_own_day_unless_it_forecasts_that_day(entered, issued):
    flow = basin(3)["flow"]
    table = rows(first=len(flow) - 50, flow=flow)
    table = table.assign(issued=table[issued]).drop(columns="origin")
    forecast = entered(table, flow, horizon=2, test=50).outcomes["official"].forecast
    np.testing.assert_allclose(forecast[-51:-1, 0], table.forecast)


def test_some_dates_get_a_table_of_their_own_and_the_leaderboard_stays_whole(entered):
    table = rows(2).query("date.dt.month <= 4 and date - origin < '32D'")
    done, alone = entered(table, horizon=2), contest(FLOW, models="persistence", horizon=2)
    pd.testing.assert_frame_equal(
        done.board().drop("official").drop(columns="note"),
        alone.board().drop(columns="note"),
        check_dtype=False,
    )
    assert done.board().loc["official", "status"] == "partial"
    own = pd.DataFrame(done.scoreboard().external).set_index("model")
    assert set(own.horizon) == {1} and set(own.n) == {16} and own["rank"]["official"] == 1
    errors = FLOW.diff()[table.date]
    assert own.rmse["persistence"] == pytest.approx(np.sqrt((errors**2).mean()))


def test_a_seasons_remaining_volume_gets_what_has_flowed_added(entered):
    flow = river(480).rename("flow (hm3)")
    issued = flow.index[(flow.index.year >= 2002) & flow.index.month.isin([3, 4, 5, 6])]
    first = [max(day, day.replace(month=4)) for day in issued]
    volumes = [flow[day : day.replace(month=7)].sum() + 1 for day in first]
    table = pd.DataFrame({"issued": issued, "date": first, "forecast": volumes})
    done = entered(table, flow, season="apr-jul", issue_months="3-6", sum_columns="flow (hm3)")
    board = done.board().loc["official"]
    assert list(board.issue_month) == [3, 4, 5, 6]
    np.testing.assert_allclose(board[["rmse", "bias"]], 1)


def test_stated_units_are_converted(entered):
    table = rows()
    volumes = table.forecast * table.date.dt.days_in_month * 0.0864
    for name, values in {
        "forecast (cfs)": table.forecast / 0.3048**3,
        "value_hm3": volumes,
    }.items():
        given = table.drop(columns="forecast").assign(**{name: values})
        done = entered(given, FLOW.rename("flow (m3/s)"))
        np.testing.assert_allclose(done.tested("official"), table.forecast)


def test_forecasts_of_a_doubtful_size_are_scored_with_a_warning(entered):
    done = entered(rows().assign(forecast=lambda table: table.forecast * 2.63))
    assert (
        "may be in other units: its forecasts average 2.89 times" in done.board().note["official"]
    )


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda t: t.assign(forecast=t.forecast * 35.3), "38.8 times the observed.*other units"),
        (lambda t: t.rename(columns={"forecast": "forecast (°C)"}), "measure different things"),
        (lambda t: rows(first=20)[:30], "match no origin of the test period.*from 1985-12-01"),
        (lambda t: t.assign(origin=t.date), "no forecast is for a month after its origin"),
        (lambda t: t.drop(columns="origin"), 'two columns of dates: "issued"'),
        (lambda t: t.assign(e90=t.forecast + 1, e10=t.forecast - 1), "seem reversed"),
        (lambda t: t.assign(q90=t.forecast), '"q90" could be either end'),
        (lambda t: pd.concat([t, t.assign(forecast=1.0)]), "line 2: a later row has another"),
        (lambda t: pd.concat([t, t.assign(date=t.date + pd.Timedelta(days=1))]), "2 dates in one"),
        (lambda t: t.assign(series=["a", "b"] * 24), 'no forecast for any task.*"a" and "b"'),
        (lambda t: t.assign(model=["a", "b"] * 24), "none is official"),
        (lambda t: t.assign(x=1, y=2).drop(columns="forecast"), "which column holds"),
        (lambda t: t.assign(forecast=np.nan), "no value for any observed date"),
    ],
)
def test_a_faulty_file_is_refused_with_its_cause(entered, change, cause):
    with pytest.raises(InputError, match=cause):
        entered(change(rows()), FLOW.rename("flow (m3/s)"))


@pytest.mark.parametrize(
    ("external", "cause"),
    [("par=x.csv", "a model already"), ("x.csv", "like official="), ("a=x.csv", "no such file")],
)
def test_a_faulty_setting_is_refused_with_its_cause(external, cause):
    with pytest.raises(InputError, match=cause):
        contest(FLOW, models="persistence", external=external)


@pytest.mark.slow
def test_the_whole_way_from_the_command_line(tmp_path):
    FLOW.to_csv(tmp_path / "flow.csv")
    rows(first=2).to_csv(tmp_path / "whole.csv", index=False)
    rows()[::3].to_csv(tmp_path / "some.csv", index=False)
    options = [
        "--models",
        "par",
        "--trials",
        "1",
        "--jobs",
        "1",
        "--no-tracking",
        "--out",
        "study",
        "--quantiles",
        "0.1",
    ]
    outside = ["--external", "whole=whole.csv", "--external", "some=some.csv"]
    done = in_process("run", "flow.csv", *options, *outside, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert "Use whole" in done.stdout and "On the test dates that some forecast" in done.stdout
    assert "On the test dates that some" in (tmp_path / "study/report.html").read_text("utf-8")
    table = pd.read_csv(tmp_path / "study/external.csv")
    assert set(table.model) >= {"par", "whole", "some"} and set(table.dates_of) == {"some"}
    results = Results.open(tmp_path / "study")
    assert list(results.external.rmse) == pytest.approx(list(table.rmse))
    assert results.forecasts.model.value_counts()[["whole", "some"]].tolist() == [48, 16]

    outlook = in_process("forecast", "study", cwd=tmp_path)
    assert ",par," in outlook.stdout and "chose whole, which is made elsewhere" in outlook.stderr
    assert (
        "cannot be run here" in in_process("forecast", "study", "--model=some", cwd=tmp_path).stderr
    )

    rows()[1::3].to_csv(tmp_path / "some.csv", index=False)
    again = in_process("run", "study.toml", *options[4:8], ".", cwd=tmp_path / "study")
    assert "Computed 1 and" in again.stderr


@pytest.mark.slow
def test_a_suite_writes_its_dates_and_ranks_the_answer(tmp_path):
    FLOW.to_csv(tmp_path / "flow.csv")
    suite = 'models = ["sma"]\ntrials = 1\njobs = 1\nno-tracking = true\n'
    studies = '[study.a]\ndata = "flow.csv"\nhorizon = 2\n[study.b]\ndata = "flow.csv"\ntest = 60\n'
    (tmp_path / "lab.toml").write_text(suite + studies)
    assert in_process("benchmark", "lab.toml", "--dates", "dates.csv", cwd=tmp_path).returncode == 0
    assert not (tmp_path / "results").exists()
    dates = pd.read_csv(tmp_path / "dates.csv").query("period == 'test'")
    assert dates.groupby("study").size().tolist() == [48 + 47, 60]
    dates.assign(forecast=dates.observed_at_origin).to_csv(tmp_path / "r.csv", index=False)
    options = ["--external", "naive=r.csv", "--out", "board.csv"]
    done = in_process("benchmark", "lab.toml", *options, cwd=tmp_path)
    assert done.returncode == 0 and "not audited" in done.stdout + done.stderr
    rmse = pd.read_csv(tmp_path / "board.csv").pivot(index="study", columns="model", values="rmse")
    assert len(rmse) == 2 and list(rmse.naive) == list(rmse.persistence)


@pytest.mark.parametrize("total", [None, 3])
def test_a_unit_in_the_name_of_the_target_is_converted(entered, total):
    kaf, given = FLOW.rename("flow (kaf)"), {"total": total} if total else {}
    ours = contest(kaf, models="persistence", **given)
    table = forecasts_of(ours, "persistence")[["origin", "date", "forecast"]]
    done = entered(table.assign(target=ours.task.target), kaf, units="hm3", **given)
    rmse = done.board().rmse
    assert rmse["official"] == pytest.approx(rmse["persistence"])
