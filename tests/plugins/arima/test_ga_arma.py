import itertools

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from statsmodels.tsa.statespace.sarimax import SARIMAX

from hydroarena import History, InputError
from hydroarena_plugins.arima import GaArma
from hydroarena_plugins.arima.genetic import Evolution
from hydroarena_plugins.arima.orders import Lags
from records import monthly


def noise(n, seed=0):
    return np.random.default_rng(seed).normal(size=n)


def fitted(series, seed=0, **settings):
    model = GaArma(**settings)
    model.seed = seed
    model.fit(History.of(series))
    return model


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("d", [0, 1])
def test_true_lags_of_a_subset_arma_are_recovered(d, seed):
    values = lfilter([1, 0, 0.6], [1, -0.5, 0, 0, 0.3], noise(1500, seed))
    facts = fitted(monthly(values.cumsum() if d else values), seed, d=d).describe()
    assert facts["Chromosome"] == "AR 10010 | MA 01000"
    assert facts["Subsets fitted"] <= 1023 / 3


def test_a_long_chromosome_finds_the_month_that_leaves_a_running_sum():
    sums = np.convolve(noise(623), np.ones(24), "valid")
    table = fitted(monthly(sums), ma_bits=24, d=1).describe()["Coefficients"].set_index("term")
    assert table.estimate.drop("drift").to_dict() == pytest.approx({"ma24": -1}, abs=0.1)


def test_fitness_is_schwarz_per_value_of_the_differences_with_a_constant():
    values = np.cumsum(0.3 + 5 * lfilter([1], [1, -0.6], noise(301)))
    facts = fitted(monthly(values), d=1, ar_bits=1, ma_bits=0).describe()
    oracle = SARIMAX(np.diff(values), order=(1, 0, 0), trend="c").fit(disp=False)
    assert facts["Fitness (SC / T)"] == pytest.approx(oracle.bic / 300, abs=1e-5)


def test_evolution_solves_a_problem_too_large_for_chance_and_costs_each_chromosome_once():
    goal, met = tuple(noise(30) > 0), []

    def distance(chromosome):
        met.append(chromosome)
        return sum(a != b for a, b in zip(chromosome, goal, strict=True))

    costs = Evolution(24, 100, 0.8, 1 / 30, 4, 700).run(distance, [(False,) * 30], 0.5, seed=0)
    assert goal in costs
    assert len(met) == len(set(met)) == 700


def test_without_crossover_or_mutation_nothing_new_is_bred():
    model = fitted(monthly(noise(100)), population=8, crossover_rate=0, mutation_rate=0)
    assert model.subsets_fitted <= 8


def test_a_population_of_elites_alone_is_refused():
    with pytest.raises(InputError, match="Lower elites"):
        fitted(monthly(noise(100)), population=4, elites=4)


@pytest.mark.reference
@pytest.mark.parametrize("d", [0, 1])
@pytest.mark.thorough
def test_a_third_of_the_subsets_comes_within_two_of_the_best_on_real_rivers(shared, d):
    subsets = [x for size in range(6) for x in itertools.combinations(range(1, 6), size)]
    close = []
    for path in sorted((shared / "data" / "rivers").glob("*.csv"))[:10]:
        logs = np.log(pd.read_csv(path, index_col=0, parse_dates=True).flow[:-120])
        months = logs.groupby(logs.index.month)
        model = fitted((logs - months.transform("mean")) / months.transform("std"), d=d)
        fits = (model.arima.likelihood.fit(Lags(ar=a, ma=m)) for a in subsets for m in subsets)
        close.append(model.arima.fit.criterion("sc") <= min(x.criterion("sc") for x in fits) + 2)
        assert model.subsets_fitted <= 1023 / 3
    assert sum(close) >= 9


def test_a_search_is_repeated_unless_its_data_settings_and_seed_are_the_same(monkeypatch):
    searches, run = [], Evolution.run
    monkeypatch.setattr(Evolution, "run", lambda *given: searches.append(1) or run(*given))
    series, quick = monthly(noise(90, 41)), {"generations": 1}
    first = fitted(series, **quick)
    assert fitted(series, d=0, **quick).chromosome == first.chromosome and len(searches) == 1
    fitted(series, d=1, **quick)
    fitted(series, seed=1, **quick)
    fitted(series, ar_bits=2, **quick)
    fitted(series[1:], **quick)
    assert len(searches) == 5
