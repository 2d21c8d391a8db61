import numpy as np
from scipy.stats import lognorm

from hydroarena_plugins.runoff.dressing import Dressing, distribution_of, quantiles_of
from hydroarena_plugins.runoff.esp import Climate

DAYS = np.arange("1999-07-01", "2004-03-20", dtype="datetime64[D]")


def first_days(begin, ends, filled=()):
    climate = Climate(DAYS, np.zeros((len(DAYS), 3)), np.isin(DAYS, np.array(filled, DAYS.dtype)))
    starts, whole = climate.traces(np.array([begin], DAYS.dtype), np.array([ends]))
    return [DAYS[starts[0][years]].astype(str).tolist() for years in whole[0].T]


def test_a_trace_counts_only_for_the_steps_that_it_covers_whole():
    short, long = first_days("2010-03-01", [10, 31])
    assert short == [f"{year}-03-01" for year in range(2000, 2005)]
    assert long == short[:-1]


def test_from_a_leap_day_common_years_start_in_march():
    assert first_days("2012-02-29", [5]) == [
        ["2000-02-29", "2001-03-01", "2002-03-01", "2003-03-01", "2004-02-29"]
    ]


def test_a_hindcast_does_not_get_its_own_year():
    assert first_days("2001-08-05", [1]) == [[f"{y}-08-05" for y in (1999, 2000, 2002, 2003)]]


def test_a_year_with_much_filled_weather_is_no_trace():
    filled = ["2000-05-02", *(f"2001-05-0{day}" for day in range(1, 6))]
    assert first_days("2010-05-01", [31], filled) == [["2000-05-01", "2002-05-01", "2003-05-01"]]


def test_quantiles_of_runs_are_numpys_without_the_missing_ones():
    runs = np.random.default_rng(0).lognormal(size=(5, 9))
    runs[1, 2:5] = np.nan
    levels = np.array([0.15, 0.3, 0.5, 0.8])
    expected = np.nanquantile(runs, levels, axis=1, method="weibull").T
    np.testing.assert_allclose(quantiles_of(runs, levels), expected)


def test_runs_that_are_too_alike_are_widened_to_the_true_distribution():
    rng = np.random.default_rng(0)
    means, truth = rng.lognormal(2, 0.5, 3000), lognorm(0.4, scale=np.exp(-0.08))
    runs = means[:, None] * rng.lognormal(-0.005, 0.1, (3000, 30))
    came = means * truth.rvs(3000, rng)
    levels = np.array([0.05, 0.5, 0.95])
    dressing = Dressing(runs, means, came, came.mean())
    quantiles = distribution_of(runs[..., None], means[:, None], levels, [dressing])[0][:, 0]
    typical = np.median(quantiles / means[:, None], axis=0)
    np.testing.assert_allclose(typical, truth.ppf(levels), rtol=0.04)
