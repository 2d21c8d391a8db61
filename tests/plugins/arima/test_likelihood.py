"""The filters against the multivariate normal density, written out with dense matrices."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import toeplitz
from scipy.signal import lfilter
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.arima_process import arma_acovf
from statsmodels.tsa.statespace.sarimax import SARIMAX

from hydroarena_plugins.arima import optimiser
from hydroarena_plugins.arima.likelihood import Fit, Likelihood, compile_kernels, invertible
from hydroarena_plugins.arima.orders import Differencing, Lags

pytestmark = pytest.mark.usefixtures("compiled")


@pytest.fixture(scope="module")
def compiled():
    compile_kernels()


def product(lags, seasonal_lags, coefficients, period, sign):
    ordinary, seasonal = np.zeros(9), np.zeros(3 * period + 1)
    ordinary[0] = seasonal[0] = 1
    ordinary[list(lags)] = sign * coefficients[: len(lags)]
    seasonal[[period * lag for lag in seasonal_lags]] = sign * coefficients[len(lags) :]
    return np.trim_zeros(np.convolve(ordinary, seasonal), "b")


def dense_log_likelihood(values, ar, ma, delta, mask):
    """The density of each value given the earlier ones, with a flat prior on starting values."""
    n, degree = len(values), len(delta) - 1
    integrate = lfilter([1], delta, np.eye(n), axis=0)
    starts, known = integrate[:, :degree], np.flatnonzero(np.isfinite(values))
    first = []
    for t in known:
        if degree and np.linalg.matrix_rank(starts[[*first, t]], tol=1e-8) > len(first):
            first.append(t)
    rest = [t for t in known if t not in first]
    contrasts = np.eye(n)[rest]
    if degree:
        contrasts[:, first] -= starts[rest] @ np.linalg.pinv(starts[first])
    factor = contrasts @ integrate @ np.linalg.cholesky(toeplitz(arma_acovf(ar, ma, n)))
    root = np.linalg.qr(factor.T, mode="r").T  # Cholesky's factor, without squaring the rounding
    errors = np.linalg.solve(root, contrasts @ np.nan_to_num(values))[mask[rest]]
    logs = np.log(np.abs(np.diag(root))[mask[rest]])
    return -len(errors) / 2 * (1 + np.log(2 * np.pi * np.mean(errors**2))) - logs.sum()


def subsets(largest):
    return st.lists(st.integers(1, largest), max_size=3, unique=True).map(sorted).map(tuple)


@settings(max_examples=150)
@given(
    lags=st.builds(Lags, subsets(6), subsets(2), subsets(6), subsets(2)),
    d=st.integers(0, 2),
    seasonal_d=st.integers(0, 1),
    period=st.sampled_from([2, 5, 12]),
    missing=st.sampled_from([0, 0.02, 0.2]),
    stratum=st.booleans(),
    seed=st.integers(0, 1000),
)
def test_likelihood_is_the_normal_density_for_any_lags_gaps_and_stratum(
    lags, d, seasonal_d, period, missing, stratum, seed
):
    rng, n = np.random.default_rng(seed), 90
    ar = rng.uniform(-0.32, 0.32, len(lags.ar) + len(lags.sar))
    ma = rng.uniform(-1.1, 1.1, len(lags.ma) + len(lags.sma))
    errors = np.where(rng.random(n) < missing, np.nan, rng.normal(size=n))
    regressors, beta = rng.normal(size=(n, 2)), np.array([2.0, -1.0])
    mask = np.arange(n) % 12 < 5 if stratum else np.ones(n, dtype=bool)
    delta = np.ones(1)
    for lag in [1] * d + [period] * seasonal_d:
        delta = np.append(delta, np.zeros(lag)) - np.append(np.zeros(lag), delta)

    differencing = Differencing(d, seasonal_d, period)
    likelihood = Likelihood(errors + regressors @ beta, regressors, differencing, mask)
    found = likelihood.at(lags, np.concatenate([ar, ma, beta]))[0]

    left = product(lags.ar, lags.sar, ar, period, -1)
    right = product(lags.ma, lags.sma, ma, period, 1)
    assert found == pytest.approx(dense_log_likelihood(errors, left, right, delta, mask), abs=1e-6)


def with_mean(values):
    return Likelihood(values, np.ones((len(values), 1)), Differencing(period=12))


@pytest.mark.parametrize("gaps", [[], [300, 301, 900]])
def test_likelihood_stays_exact_after_the_gain_settles(gaps):
    values = lfilter([1, 0.5], [1, -0.7], np.random.default_rng(1).normal(size=1500))
    values[gaps] = np.nan
    oracle = SARIMAX(values, order=(1, 0, 1), concentrate_scale=True, tolerance=0)
    found = with_mean(values).at(Lags(ar=(1,), ma=(1,)), np.array([0.6, 0.4, 0.0]))[0]
    assert found == pytest.approx(oracle.loglike([0.6, 0.4]), abs=1e-7)


@pytest.mark.parametrize("ar", [[1.0, 0.0], [0.5, 0.6], [0.0, -1.2], [3.0, -2.5]])
def test_a_point_that_is_not_stationary_has_no_likelihood(ar):
    likelihood = with_mean(np.random.default_rng(0).normal(size=50))
    assert likelihood.at(Lags(ar=(1, 2)), np.array([*ar, 0]))[0] == -np.inf


def test_a_start_that_is_not_stationary_still_reaches_the_optimum():
    values = lfilter([1], [1, -0.5], np.random.default_rng(0).normal(size=2000))
    fit = with_mean(values).climb(Lags(ar=(1,)), np.array([1.5, 0.0]))
    assert fit.coefficients[0] == pytest.approx(0.5, abs=0.05)


def test_reflection_inverts_a_root_but_never_adds_a_lag():
    single = invertible(Fit(Lags(ma=(4,), sma=(1,)), np.array([-2.0, 1.25]), 0.0, 10))
    assert single.coefficients == pytest.approx([-0.5, 0.8])
    subset = invertible(Fit(Lags(ma=(1, 3)), np.array([2.0, 0.1]), 0.0, 10))
    assert subset.coefficients.tolist() == [2.0, 0.1]


def test_ljung_box_matches_statsmodels_at_a_quarter_of_the_record():
    likelihood = with_mean(lfilter([1, 0.6], [1], np.random.default_rng(2).normal(size=200)))
    fit = likelihood.fit(Lags(ar=(1,)))
    residuals = likelihood.at(fit.lags, fit.coefficients)[2]
    expected = acorr_ljungbox(residuals, [50], model_df=1).iloc[0]
    assert likelihood.ljung_box(fit) == pytest.approx((expected.lb_stat, 50, expected.lb_pvalue))


@pytest.mark.parametrize("gaps", [[], [3, 40]])
@pytest.mark.parametrize(
    "lags", [Lags(), Lags(ar=(1, 9), sar=(3,)), Lags(ma=(7,), sma=(3,)), Lags(*[(1, 2, 3)] * 4)]
)
def test_kernels_keep_inside_their_workspace(lags, gaps, monkeypatch):
    rooms, allocate = [], optimiser.workspace

    def fenced(count):
        room = allocate(count + 500)
        room[:] = 123.0
        rooms.append(room[count * optimiser.WIDTH :])
        return room

    monkeypatch.setattr(optimiser, "workspace", fenced)
    values = np.random.default_rng(0).normal(size=80)
    values[gaps] = np.nan
    fit = Likelihood(values, np.ones((80, 0)), Differencing(0, 1, 4)).fit(lags)
    assert np.isfinite(fit.log_likelihood)
    assert rooms
    assert all((fence == 123.0).all() for fence in rooms)


def test_read_only_and_strided_arrays_compile_nothing_more():
    table = np.asfortranarray(np.random.default_rng(0).normal(size=(60, 3)))
    table.flags.writeable = False
    Likelihood(table[::2, 0], table[::2, 1:], Differencing()).fit(Lags(ma=(1,)))
    assert len(optimiser._minimise.signatures) == 1
