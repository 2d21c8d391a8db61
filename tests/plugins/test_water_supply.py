"""The direct models of a season's volume, against other software and plain calculations."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from hydroarena import History, SeasonRecord
from hydroarena.sdk.basin import Basin
from hydroarena_plugins.water_supply import IndexRegression, PrincipalComponents, ZScore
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
    history = History.of(river(24))
    return SeasonRecord(
        dates, 4, 4, np.asarray(volumes), flow, inputs, list(table), totals, history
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
