import numpy as np
import pandas as pd
import pytest

from hydroarena import History
from hydroarena_plugins.gep import Gep, symbols
from hydroarena_plugins.gep.breeding import Alphabet, Rates, breed, mutate
from hydroarena_plugins.gep.expression import express
from hydroarena_plugins.gep.fitness import evaluate, new_cache
from hydroarena_plugins.gep.symbols import ADD, DIVIDE, EXP, FIRST_TERMINAL, MULTIPLY, SUBTRACT
from records import monthly, river

HEAD, LENGTH = 8, 17
A, B, C = FIRST_TERMINAL + np.arange(3)

pytestmark = pytest.mark.filterwarnings("error")


def calculate(formula, **columns):
    with np.errstate(all="ignore"):
        return eval(formula, dict(vars(np)), columns)


def lagged(series, lags, prefix=""):
    """The lags of each value after the first twelve, and of the one to come."""
    return {f"{prefix}lag{k}": series.to_numpy()[12 - k : len(series) + 1 - k] for k in lags}


def random_population(count, functions=13, seed=1):
    population, state = np.zeros((count, 3 * LENGTH), np.int64), np.array([seed], np.uint64)
    for chromosome in population:
        mutate(chromosome, Alphabet(HEAD, functions, 3, 2), 1.0, state)
    return population


def costs_of(population, x, y, length=LENGTH, rescale=False, penalty=0.0):
    costs, cache = np.empty(len(population)), new_cache(x, np.array([-1.5, 0.7]), 3 * LENGTH)
    evaluate(population, length, y, rescale, penalty, cache, costs)
    return costs


def offspring(parents, **rates):
    """Children of equally fit parents, less the elite."""
    children = np.empty_like(parents)
    chances = Rates(**dict.fromkeys(Rates._fields, 0.0) | rates)
    state = np.array([7], np.uint64)
    breed(parents, np.ones(len(parents)), children, Alphabet(HEAD, 13, 3, 2), chances, state)
    return children[1:]


def test_a_gene_is_read_level_by_level():
    gene = np.array([[symbols.SQRT, MULTIPLY, ADD, SUBTRACT, A, B, C, A, B]])
    assert express(gene, 3, np.empty(0)).text("abc") == "sqrt(abs((a + b) * (c - a)))"


@pytest.mark.parametrize("rescale", [False, True])
def test_compiled_costs_are_those_of_the_printed_formulas(rescale):
    random = np.random.default_rng(0)
    x, y = random.normal(size=(50, 3)), random.normal(size=50)
    population = random_population(600)  # enough to fill the cache and start it again
    agreed = []
    for chromosome, cost in zip(
        population, costs_of(population, x, y, rescale=rescale), strict=True
    ):
        if np.isfinite(cost):
            text = express(chromosome.reshape(3, -1), 3, np.array([-1.5, 0.7])).text("abc")
            values = calculate(text, a=x[:, 0], b=x[:, 1], c=x[:, 2]) + np.zeros(50)
            if rescale:
                design = np.column_stack([np.ones(50), values / (np.abs(values).max() or 1)])
                values = design @ np.linalg.lstsq(design, y)[0]
            agreed.append(cost == pytest.approx(np.sqrt(np.mean((values - y) ** 2)), rel=1e-7))
    assert len(agreed) > 500
    assert np.mean(agreed) > 0.99  # the sine of a huge number depends on its last bit


@pytest.mark.parametrize(
    "gene",
    [
        [DIVIDE, A, SUBTRACT, B, B, A, A],
        [DIVIDE, A, DIVIDE, A, C, A, A],
        [EXP, EXP, EXP, B, A, A, A],
        [symbols.ARCTAN, symbols.LN, C, A, A, A, A],
    ],
)
def test_overflow_or_division_by_zero_anywhere_in_a_formula_is_the_worst_cost(gene):
    x = np.array([[1.0, 2.0, 1.0], [2.0, 9.0, 0.0]])
    assert costs_of(np.array([gene]), x, np.ones(2), length=7)[0] == np.inf


def test_parsimony_charges_only_for_expressed_symbols():
    gene = np.array([[ADD, A, B, EXP, C, C, C, C, C]])
    cost = costs_of(gene, np.ones((4, 3)), np.zeros(4), length=9, penalty=0.1)[0]
    assert cost == pytest.approx(2 * (1 + 3 * 0.1))


@pytest.mark.parametrize("operator", Rates._fields)
def test_each_operator_makes_new_chromosomes_with_no_function_in_a_tail(operator):
    parents = random_population(200)
    children = offspring(parents, **{operator: 1.0})
    known = {parent.tobytes() for parent in parents}
    assert np.mean([child.tobytes() not in known for child in children]) > 0.5
    assert (children.reshape(-1, LENGTH)[:, HEAD:] >= FIRST_TERMINAL).all()


def test_mutation_redraws_symbols_at_its_rate():
    unused = 999
    children = offspring(np.full((1001, 3 * LENGTH), unused), mutation=0.044)
    assert np.mean(children != unused) == pytest.approx(0.044, abs=0.003)


@pytest.mark.parametrize("operator", Rates._fields[1:5])
def test_rearrangements_follow_their_definitions(operator):
    parent = list(range(100, 100 + 3 * LENGTH))
    parent[2], parent[20], parent[40] = ADD, EXP, DIVIDE
    starts = range(0, len(parent), LENGTH)

    def inserted(gene, place, source, size):
        head = parent[gene:place] + parent[source : source + size] + parent[place : gene + HEAD]
        return parent[:gene] + head[:HEAD] + parent[gene + HEAD :]

    allowed = {
        "inversion": [
            parent[:i] + parent[i:j][::-1] + parent[j:]
            for g in starts
            for i in range(g, g + HEAD)
            for j in range(i + 2, g + HEAD + 1)
        ],
        "is_transposition": [
            inserted(g, place, source, size)
            for g in starts
            for place in range(g + 1, g + HEAD)
            for source in range(len(parent))
            for size in (1, 2, 3)
        ],
        "ris_transposition": [parent]
        + [
            inserted(g, g, source, size)
            for g, source in zip(starts, (2, 20, 40), strict=True)
            for size in (1, 2, 3)
        ],
        "gene_transposition": [
            parent[g : g + LENGTH] + parent[:g] + parent[g + LENGTH :] for g in starts[1:]
        ],
    }[operator]
    children = offspring(np.tile(parent, (200, 1)), **{operator: 1.0})
    assert set(map(tuple, children.tolist())) <= set(map(tuple, allowed))


@pytest.mark.parametrize(
    ("operator", "cuts"), [("one_point", {1}), ("two_point", {2}), ("gene_recombination", {1, 2})]
)
def test_recombination_exchanges_one_stretch_between_two_parents(operator, cuts):
    parents = np.repeat(100 + np.arange(201)[:, None], 3 * LENGTH, axis=1)
    children = offspring(parents, **{operator: 1.0})
    assert not np.diff(children[::2] + children[1::2]).any()
    seams = np.diff(children) != 0
    assert set(seams.sum(axis=1)) - {0} == cuts
    if operator == "gene_recombination":
        assert set(np.nonzero(seams)[1] + 1) == {LENGTH, 2 * LENGTH}


def test_the_best_chromosome_survives_unchanged():
    parents = random_population(30)
    children, costs = np.empty_like(parents), np.abs(np.arange(30.0) - 11)
    rates, state = Rates(*[1.0] * 8), np.array([1], np.uint64)
    breed(parents, costs, children, Alphabet(HEAD, 13, 3, 2), rates, state)
    assert children[0].tolist() == parents[11].tolist()


def test_copies_of_the_best_formula_do_not_crowd_out_the_others():
    parents = np.repeat(np.arange(400)[:, None], 3 * LENGTH, axis=1)
    children, costs = np.empty_like(parents), np.maximum(np.arange(400.0), 199)
    rates, state = Rates(*[0.0] * 8), np.array([1], np.uint64)
    breed(parents, costs, children, Alphabet(HEAD, 13, 3, 2), rates, state)
    # A copy wins only a tournament of three copies: one in eight, where it would be seven.
    assert np.mean(children[:, 0] < 200) == pytest.approx(1 / 8, abs=0.05)


@pytest.mark.parametrize("seed", range(3))
def test_the_henon_map_is_recovered(seed):
    values = [0.1, 0.1]
    for _ in range(400):
        values.append(1 - 1.4 * values[-1] ** 2 + 0.3 * values[-2])
    model = Gep(lags=3, calendar=False, runs=10)
    model.seed = seed
    model.fit(History.of(monthly(values)))
    # Off the attractor, where only the map itself gives the right answer.
    x, y, z = np.random.default_rng(0).uniform(-0.9, 0.9, (3, 200))
    found = calculate(model.describe()["Formula"], lag1=x, lag2=y, lag3=z)
    np.testing.assert_allclose(found, 1 - 1.4 * x**2 + 0.3 * y, atol=0.02)


def test_the_extended_set_finds_an_exact_formula_that_needs_it():
    x = np.random.default_rng(0).uniform(-3, 3, (400, 2))
    y = np.sin(x[:, 0]) + np.cbrt(x[:, 1])
    found = Gep(functions="extended", runs=5).regressor().fit(x[:200], y[:200])
    np.testing.assert_allclose(found.predict(x[200:]), y[200:], atol=1e-6)


@pytest.mark.parametrize("functions", ["basic", "extended"])
@pytest.mark.parametrize("seed", range(4))
def test_the_printed_formula_gives_the_predictions_even_where_it_overflows(functions, seed):
    flow, rain = river(seed=seed) - 20, river(seed=9)
    model = Gep("1,2,12", functions=functions, generations=100, parsimony=0, rescale=seed > 0)
    model.seed = seed
    model.fit(History.of(flow, pd.DataFrame({"2 m rain (mm)": rain})).until(179))
    flow.iloc[190:205], flow.iloc[210:215] = model.centre, [1e300, -1e300, 1e300, 1e9, 0]
    history = History.of(flow, pd.DataFrame({"2 m rain (mm)": rain}))

    predictions = model.predict_many(history, np.arange(11, 240), 1)[:, 0]
    angle = 2 * np.pi * (np.arange(12, 241) % 12) / 12
    columns = lagged(flow, [1, 2, 12]) | lagged(rain, [1], "_2_m_rain_mm_")
    formula = model.describe()["Formula"]
    printed = calculate(formula, **columns, season_sin=np.sin(angle), season_cos=np.cos(angle))
    assert np.isfinite(predictions).all()
    np.testing.assert_allclose(printed, predictions, rtol=1e-12)


def test_a_later_division_by_zero_is_held_in_bounds_by_model_and_formula_alike():
    x = np.random.default_rng(0).uniform(1, 2, (100, 2))
    y = x[:, 0] / x[:, 1]
    found = Gep(genes=1, head=1, generations=50).regressor().fit(x, y)
    later = np.array([[1.0, 0.0], [-1.0, 0.0], [0.0, 0.0]])
    margin = np.ptp(y) / 4
    expected = [y.max() + margin, y.min() - margin, max(0, y.min() - margin)]
    assert found.predict(later) == pytest.approx(expected)
    assert calculate(found.formula("ab"), a=later[:, 0], b=later[:, 1]) == pytest.approx(expected)
