"""The direct models of a season's volume, against other software and plain calculations."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from hydroarena import History, SeasonRecord
from hydroarena.sdk.basin import Basin
from hydroarena_plugins.water_supply import IndexRegression, PrincipalComponents, ZScore
from hydroarena_plugins.water_supply.later_water import later_water
from hydroarena_plugins.water_supply.snow_store import snow_and_warmth
from records import river

LEVELS = np.array([0.001, 0.1, 0.5, 0.9])
each_model = pytest.mark.parametrize("model", [PrincipalComponents, ZScore, IndexRegression])


def record_of(table, volumes):
    """An issue on 1 April. `table` has one more row than `volumes`, and the flow says nothing."""
    inputs = np.full((len(table), 12, table.shape[1]), np.nan)
    inputs[:, -1] = table
    dates = pd.date_range("1971-04", periods=len(table), freq="12MS").to_numpy()
    flow, totals = np.ones((len(table), 12)), np.zeros(table.shape[1], bool)
    history, later = History.of(river(24)), np.full((len(volumes), 4, table.shape[1]), np.nan)
    return SeasonRecord(
        dates, 4, 4, np.asarray(volumes), flow, inputs, list(table), totals, history, later
    )


def basin_years(years=30, stations=5, seed=0, name="swe"):
    rng = np.random.default_rng(seed)
    pack = rng.gamma(8, 10, years + 1)
    table = pd.DataFrame(
        {f"{name}_{n}": pack + rng.normal(0, 8, years + 1) for n in range(stations)}
    )
    return table, 3 * pack + rng.normal(0, 25, years + 1)


def test_pcr_is_scikit_learns_pipeline_with_its_leave_one_out_error():
    from sklearn.decomposition import PCA
    from sklearn.linear_model import LinearRegression
    from sklearn.model_selection import LeaveOneOut, cross_val_predict
    from sklearn.preprocessing import StandardScaler

    table, volumes = basin_years()
    model = PrincipalComponents(["swe_0", "swe_2", "swe_3"], 2)
    mean, _ = model.forecast_season(record_of(table, volumes[:-1]), LEVELS)
    used = table[model.predictors].to_numpy()
    scaled = StandardScaler().fit(used[:-1]).transform(used)
    scores = PCA(2).fit(scaled[:-1]).transform(scaled)
    assert mean == pytest.approx(
        LinearRegression().fit(scores[:-1], volumes[:-1]).predict(scores)[-1]
    )
    left_out = cross_val_predict(LinearRegression(), scores[:-1], volumes[:-1], cv=LeaveOneOut())
    facts = model.describe()
    assert facts["leave-one-out RMSE"] == pytest.approx(
        np.mean((left_out - volumes[:-1]) ** 2) ** 0.5
    )
    formula = facts["equation"].partition("=")[2].replace("×", "*").replace("−", "-")
    formula = formula.replace("[", "").replace("]", "").strip()
    assert table.eval(formula).iloc[-1] == pytest.approx(mean, rel=1e-4)


@pytest.mark.reference
@pytest.mark.parametrize(
    ("case", "columns", "components"),
    [
        ("deschutes_feb1", [0, 1, 2, 3, 4, 5], 2),
        ("gila_mar1", [1, 3, 4], 1),
        ("owyhee_apr1", [1, 5, 6, 10, 14, 16], 1),
    ],
)
def test_pcr_reproduces_m4(shared, case, columns, components):
    table = pd.read_csv(shared / "reference" / "m4" / f"{case}.csv", index_col="year")
    m4 = pd.read_csv(shared / "reference" / "m4" / "pcr_predictions.csv").query("case == @case")
    volumes = table.pop("volume_kaf")
    model = PrincipalComponents(list(table.columns[columns]), components)
    records = (record_of(pd.concat([table, table.loc[[year]]]), volumes) for year in table.index)
    fitted = [model.forecast_season(record, LEVELS)[0] for record in records]
    assert fitted == pytest.approx(list(m4["prd_PCR"]), abs=1e-4)
    error = ((m4["prd_PCR_LOOCV"] - m4["obs"]) ** 2).mean() ** 0.5
    assert model.describe()["leave-one-out RMSE"] == pytest.approx(error, rel=1e-5)


def test_z_score_regresses_on_the_mean_of_the_scores_that_each_year_has():
    table, volumes = basin_years(stations=3)
    table.iloc[:12, 0] = table.iloc[20, 1] = np.nan
    past = table[:-1]
    weights = past.corrwith(pd.Series(volumes[:-1])) ** 2
    scores = (table - past.mean()) / past.std(ddof=0)
    index = (scores * weights).sum(axis=1) / (scores.notna() * weights).sum(axis=1)
    expected = np.polyval(np.polyfit(index[:-1], volumes[:-1], 1), index.iloc[-1])
    mean, _ = ZScore().forecast_season(record_of(table, volumes[:-1]), LEVELS)
    assert mean == pytest.approx(expected)


@each_model
@pytest.mark.parametrize("name", ["swe", "pillow"])
def test_ranges_are_sharp_and_reliable_with_stations_that_start_late_or_miss_years(model, name):
    inside, errors = [], []
    for seed in range(120):
        table, volumes = basin_years(25, 12, seed, name)
        rng = np.random.default_rng(seed)
        starts = rng.integers(-10, 22, 12)
        table = table.mask((np.arange(26)[:, None] < starts) | (rng.random(table.shape) < 0.1))
        _, (_, low, median, high) = model().forecast_season(record_of(table, volumes[:-1]), LEVELS)
        inside.append(low <= volumes[-1] <= high)
        errors.append(median - volumes[-1])
    # The noise alone has a deviation of 25, and climatology's error one of 88.
    assert 0.7 < np.mean(inside) < 0.9 and np.std(errors) < 35


@each_model
def test_a_year_without_snow_has_no_negative_bound(model):
    table, volumes = basin_years()
    table.iloc[-1] = 0
    _, quantiles = model().forecast_season(record_of(table, volumes[:-1] - 100), LEVELS)
    assert quantiles[0] == 0 and (np.diff(quantiles) >= 0).all()


@each_model
@pytest.mark.parametrize("value", [np.nan, 0.0])
def test_without_a_usable_station_the_forecast_is_about_the_past_mean(model, value):
    table, volumes = basin_years()
    fitted = model()
    mean, _ = fitted.forecast_season(record_of(table * value, volumes[:-1]), LEVELS)
    assert mean == pytest.approx(volumes[:-1].mean(), rel=0.02) and fitted.describe()["years"] == 30


@each_model
def test_a_river_that_is_always_dry_is_forecast_dry(model):
    mean, quantiles = model().forecast_season(record_of(basin_years()[0], np.zeros(30)), LEVELS)
    assert mean == 0 and not quantiles.any()


@each_model
def test_units_do_not_matter(model):
    table, volumes = basin_years()
    plain = model().forecast_season(record_of(table, volumes[:-1]), LEVELS)[1]
    scaled = model().forecast_season(record_of(table * 1e-6, volumes[:-1] * 1e6), LEVELS)[1]
    assert scaled == pytest.approx(plain * 1e6)


def test_the_index_regression_drops_its_prior_where_snow_says_nothing():
    moves = []
    for seed in range(20):
        table, volumes = basin_years(40, seed=seed)[0], basin_years(40, seed=seed + 99)[1][:-1]
        table.iloc[-1] = table.mean() + 2 * table.std()
        mean, _ = IndexRegression().forecast_season(record_of(table, volumes), LEVELS)
        moves.append((mean - volumes.mean()) / volumes.std())
    assert abs(np.mean(moves)) < 0.35  # the prior alone would move it by 1.4


def winter_of_rain(seed, form="total", years=20, foresight=0.0):
    """An issue on 1 April, this year's volume, and the part of it that the issue can know.

    Half of the volume's variance is rain that is still to fall. An index knows `foresight` of it.
    """
    rng = np.random.default_rng(seed)
    rain, index = rng.gamma(9, 10, (years + 1, 16)), rng.normal(size=years + 1)
    rain[:, 12] += 30 * foresight * index
    known = rain[:, 6:12].sum(axis=1) * 0.6 + 60 * foresight * index
    volumes = known + 2 * rain[:, 12] - 60 * foresight * index + rng.normal(0, 10, years + 1)
    if form == "running":
        rain = np.where(np.arange(16) < 6, np.nan, np.cumsum(rain * (np.arange(16) >= 6), axis=1))
    rain[:, 13:] = np.nan
    columns = np.stack([rain, np.tile(index[:, None], 16)], axis=-1)
    record = record_of(pd.DataFrame(columns[:, 11], columns=["precip", "oni"]), volumes[:-1])
    own = {"inputs": columns[:, :12], "later_inputs": columns[:-1, 12:]}
    return replace(record, **own, totals=np.array([form == "total", False])), volumes[-1], known[-1]


def test_later_water_is_the_same_from_monthly_totals_and_from_a_running_total():
    record = winter_of_rain(0)[0]
    april, winter = record.later_inputs[:, 0, 0], record.inputs[:-1, 6:, 0].sum(axis=1)
    for form in ("total", "running"):
        found = later_water(winter_of_rain(0, form)[0])
        assert found.scores[:-1] == pytest.approx((april - april.mean()) / april.std())
        assert np.isnan(found.scores[-1])
        assert found.spread == pytest.approx(april.std() / winter.std())


def test_the_spread_of_later_water_does_not_need_this_years_rain():
    record = winter_of_rain(0)[0]
    whole = later_water(record).spread
    record.inputs[-1] = np.nan
    assert later_water(record).spread == whole
    record.inputs[:] = np.nan
    assert later_water(record).spread == 1


def test_ten_years_give_the_winters_rain_about_its_true_slope_where_most_rain_falls_later():
    misses = []
    for seed in range(60):
        record, rng = winter_of_rain(seed, years=10)[0], np.random.default_rng(seed)
        record.inputs[..., 1] = np.nan
        record.later_inputs[..., 0] *= 8
        water = record.inputs[:-1, 6:, 0].sum(axis=1) + record.later_inputs[:, 0, 0]
        record = replace(record, volumes=water + rng.normal(0, 0.4 * water.std(), 10))
        means = []
        for month in (80, 100):
            record.inputs[-1, :, 0] = month
            means.append(IndexRegression().forecast_season(record, LEVELS)[0])
        misses.append((means[1] - means[0]) / 120 - 1)
    # A prior that ignores when the rain falls misses by 0.66, and is 0.31 too steep on average.
    assert np.sqrt(np.mean(np.square(misses))) < 0.5 and abs(np.mean(misses)) < 0.2


def test_one_faulty_sensor_hardly_moves_the_index_regression():
    moves = []
    for seed in range(20):
        table, volumes = basin_years(stations=8, seed=seed)
        table.iloc[-1] = 100.0
        sound, _ = IndexRegression().forecast_season(record_of(table, volumes[:-1]), LEVELS)
        table.iloc[-1, 0] = 0
        faulty, _ = IndexRegression().forecast_season(record_of(table, volumes[:-1]), LEVELS)
        moves.append(sound - faulty)
    assert np.mean(np.abs(moves)) < 15  # a plain weighted mean of the stations moves by 42


def test_the_rain_that_fell_later_in_past_years_sharpens_the_fit_but_not_the_range():
    misses, inside = [], []
    for seed in range(300):
        record, volume, known = winter_of_rain(seed, years=15)
        blind = replace(record, later_inputs=record.later_inputs * np.nan)
        answers = [IndexRegression().forecast_season(r, LEVELS) for r in (record, blind)]
        # Neither can learn the mean of the later rain better than the past years show it.
        best = known + 2 * record.later_inputs[:, 0, 0].mean()
        misses.append([mean - best for mean, _ in answers])
        inside.append(answers[0][1][1] <= volume <= answers[0][1][3])
    seeing, blind = np.sqrt(np.mean(np.square(misses), axis=0))
    assert seeing < 0.8 * blind and 0.72 < np.mean(inside) < 0.88


def test_a_climate_index_that_foretells_the_later_rain_moves_the_forecast():
    record = winter_of_rain(0, years=60, foresight=1.0)[0]
    means = []
    for index in (-1, 1):
        record.inputs[-1, :, 1] = index
        means.append(IndexRegression().forecast_season(record, LEVELS)[0])
    assert 0.6 * 120 < means[1] - means[0] < 1.2 * 120  # it truly adds 60 for each unit


def test_years_before_the_first_station_do_not_widen_the_index_regressions_range():
    ratios = []
    for seed in range(10):
        table, volumes = basin_years(seed=seed)
        table.iloc[:6] = np.nan
        records = record_of(table, volumes[:-1]), record_of(table[6:], volumes[6:-1])
        longer, shorter = (IndexRegression().forecast_season(r, LEVELS)[1] for r in records)
        ratios.append((longer[3] - longer[1]) / (shorter[3] - shorter[1]))
    assert np.mean(ratios) < 1.1


def test_the_last_weeks_flow_counts_where_the_record_has_days():
    rng, (table, _) = np.random.default_rng(0), basin_years()
    dates = pd.date_range("1971-03-26", "2001-03-31")  # too late for the first year's week
    days = pd.DataFrame({"flow": rng.gamma(2, 1, len(dates))}, dates)
    weeks = days["flow"].rolling(7).mean()[(dates.month == 3) & (dates.day == 31)].fillna(2)
    record = record_of(table * np.nan, 100 * weeks.to_numpy()[:-1])
    means = []
    for flow in (1.5, 2.5):
        days.iloc[-7:] = flow
        history = replace(record.history, days=days)
        means.append(IndexRegression().forecast_season(replace(record, history=history), LEVELS)[0])
    assert means == pytest.approx([150, 250], rel=0.05)
    stale = replace(record, history=replace(record.history, days=days[:-1]))
    usual = record.volumes.mean()
    assert IndexRegression().forecast_season(stale, LEVELS)[0] == pytest.approx(usual, rel=0.02)


def test_modelled_snow_is_that_of_a_day_by_day_store():
    dates, rng = pd.date_range("1970-01-01", "1973-03-31"), np.random.default_rng(0)
    weather = pd.DataFrame({"precip": rng.gamma(1, 4, len(dates))}, dates)
    weather["tmean"] = rng.normal(0, 5, len(dates))
    record = record_of(*(lambda table, volumes: (table, volumes[:-1]))(*basin_years(2)))
    record = replace(record, history=replace(record.history, basin=Basin(weather, weather[[]])))
    stores = np.zeros(5)
    for precip, tmean in weather["1971-10":"1972-03"].to_numpy():
        degrees = tmean + np.array([-6, -4, -2, 0, 2])
        falls = precip * np.interp(degrees, [-1, 3], [1, 0])
        stores = np.maximum(stores + falls - 3 * np.maximum(degrees, 0), 0)
    expected = stores.mean(), weather["tmean"]["1972-02":"1972-03"].mean()
    assert snow_and_warmth(record, 6)[1] == pytest.approx(expected)
