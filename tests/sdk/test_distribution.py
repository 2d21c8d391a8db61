import numpy as np
import pytest
from scipy import stats

from hydroarena import sample_quantiles
from hydroarena.sdk.distribution import LEVELS, chance_below, crps, quantiles_at

NORMAL = stats.norm(10, 2).ppf(LEVELS)


def test_crps_has_the_closed_form_of_a_normal_distribution():
    z = np.array([-6, -2.2, -0.31, 0, 0.77, 1.5, 9])
    exact = z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - np.pi**-0.5
    assert crps(NORMAL, 10 + 2 * z) == pytest.approx(2 * exact, rel=2e-3)


@pytest.mark.slow
def test_crps_of_a_skewed_distribution_agrees_with_scoringrules():
    import scoringrules

    observed = np.random.default_rng(0).lognormal(1, 0.8, 200)
    ours = crps(stats.lognorm(0.8, scale=np.e).ppf(LEVELS), observed)
    theirs = scoringrules.crps_lognormal(observed, 1.0, 0.8, backend="numpy")
    assert ours == pytest.approx(theirs, rel=0.02)
    assert ours.mean() == pytest.approx(theirs.mean(), rel=1e-3)


def test_crps_of_a_certain_forecast_is_its_absolute_error():
    assert crps(np.full(len(LEVELS), 3.0), np.array([1.0, 3, 7])) == pytest.approx([2, 0, 4])


def test_a_normal_distribution_is_held_exactly_between_and_beyond_the_levels():
    levels = np.array([0.0002, 0.0125, 0.333, 0.5, 0.77, 0.9999])
    assert quantiles_at(NORMAL, levels) == pytest.approx(stats.norm(10, 2).ppf(levels))
    for value in (5.0, 9.9, 13.3):
        assert chance_below(NORMAL, value) == pytest.approx(stats.norm(10, 2).cdf(value))


def test_a_river_that_may_be_dry_is_never_below_zero():
    dry = np.maximum(NORMAL - 10, 0)
    assert (chance_below(dry, 0.0), chance_below(dry, 1e9)) == (0, 1)
    assert chance_below(dry, 1e-9) == pytest.approx(0.5)


@pytest.mark.parametrize("draw", ["normal", "exponential"])
def test_a_new_value_falls_below_a_small_samples_quantile_as_often_as_its_level_says(draw):
    values = getattr(np.random.default_rng(0), draw)(size=(40000, 16))
    quantiles = sample_quantiles(values[:, 1:], LEVELS)
    shares = (values[:, :1] < quantiles).mean(axis=0)
    inner = slice(5, -5)  # the levels that 15 values span
    assert shares[inner] == pytest.approx(LEVELS[inner], abs=0.015)
    # The tails may be too wide, as where a floor cuts them short, but not too narrow.
    assert (shares[:5] < LEVELS[:5] + 0.002).all() and (shares[-5:] > LEVELS[-5:] - 0.002).all()
    assert (np.diff(quantiles) > 0).all()


def test_sample_quantiles_are_weibulls_inside_the_sample():
    values, levels = np.random.default_rng(1).normal(size=30), np.array([0.05, 0.37, 0.95])
    expected = np.quantile(values, levels, method="weibull")
    assert sample_quantiles(values, levels) == pytest.approx(expected)
