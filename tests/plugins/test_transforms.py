import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from contest import built_in, with_gaps
from hydroarena import History
from hydroarena.evaluation.contest.transforming import FittedTransform
from hydroarena.sdk.gaps import Filler
from records import monthly, river

RECORDS = [river(), (river() - 6).clip(lower=0), monthly(np.full(60, 3.0)), monthly(np.zeros(60))]


def fitted(name, series):
    transform = built_in().transforms[name]()
    transform.fit(History.of(series))
    return transform


@pytest.mark.parametrize("name", built_in().transforms)
@pytest.mark.parametrize("training", RECORDS)
def test_any_later_value_comes_back_and_keeps_its_order(name, training):
    values = [-50.0, 0.0, 1e-4, 3.0, 1e5, np.nan]
    later = pd.Series(values, pd.to_datetime(["2030-03-01"] * 6))
    transform = fitted(name, training)
    forward = transform.forward(later)
    assert (np.diff(forward.to_numpy()[:-1]) > 0).all()
    np.testing.assert_allclose(transform.inverse(forward), values, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("name", built_in().transforms)
def test_a_subclass_with_methods_for_series_keeps_them(name):
    class Doubled(built_in().transforms[name]):
        def forward(self, series):
            return 2 * super().forward(series)

        def inverse(self, series):
            return super().inverse(series / 2)

    past = History.of(river())
    plain, doubled = (FittedTransform(t, past) for t in (Doubled.__base__, Doubled))
    values, dates = past.values[:60].reshape(5, 4, 3), past.dates[:20].reshape(5, 4, 1)
    scaled = plain.forward(values, dates)
    assert np.array_equal(doubled.forward(values, dates), 2 * scaled)
    assert np.array_equal(doubled.inverse(2 * scaled, dates), plain.inverse(scaled, dates))


def test_the_transforms_are_the_textbook_ones():
    flow = river()
    by_month = flow.groupby(flow.index.month)
    expected = {
        "log": np.log(flow),
        "standardize": stats.zscore(flow),
        "log-standardize": stats.zscore(np.log(flow)),
        "deseasonalize": by_month.transform(stats.zscore),
        "log-deseasonalize": by_month.transform(lambda x: stats.zscore(np.log(x))),
    }
    for name, values in expected.items():
        np.testing.assert_allclose(fitted(name, flow).forward(flow), values, atol=1e-12)
    signed = monthly([-4, -1, 0, 2, 8])
    assert list(fitted("signed-max", signed).forward(signed)) == [-1, -0.25, 0, 0.25, 1]


def test_boxcox_finds_the_power_that_scipy_finds():
    flow = monthly(np.random.default_rng(0).normal(5, 1.2, 2400) ** 2, start="1800-01-01")
    assert fitted("boxcox", flow).power == pytest.approx(stats.boxcox(flow)[1], abs=0.05)


def test_daily_seasons_are_smooth():
    dates = pd.date_range("2000-01-01", "2005-12-31")
    season = 10 * np.sin(2 * np.pi * dates.day_of_year / 365.25)
    daily = pd.Series(season + np.random.default_rng(0).normal(size=len(dates)), dates)
    means = fitted("deseasonalize", daily).inverse(daily * 0)
    assert np.abs(means - season).max() < 0.4


@given(st.lists(st.integers(1, 119), max_size=40), st.integers(60, 119))
def test_filling_and_cutting_short_commute(gaps, origin):
    history = History.of(with_gaps(river(120), gaps))
    fill = Filler(history.until(59))
    assert not fill(history).target.hasnans
    np.testing.assert_array_equal(
        fill(history.until(origin)).values, fill(history).values[: origin + 1]
    )
