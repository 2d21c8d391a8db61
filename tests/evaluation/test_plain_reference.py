"""The harness gives the numbers of the plain reference, with its features in combination."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pytest
from scipy.special import ndtri

from contest import built_in, contest, with_gaps
from evaluation.plain import backtest, judging, traces
from evaluation.plain.record import YEAR, Study
from hydroarena import Forecaster
from hydroarena.evaluation.contest.job import Job, run_job
from hydroarena.evaluation.contestant import Rules
from hydroarena.evaluation.judging.choice import choose
from hydroarena.study.planning.targets import task_of
from records import autoregression, monthly, river


class Regression(Forecaster):
    """Least squares on the last value and the last inputs. Its quantiles come from its errors."""

    name, stratifiable = "regression", True

    def fit(self, history):
        rows = np.column_stack([np.ones(len(history)), history.values, history.inputs])[:-1]
        kept = history.mask[1:]
        self.slopes = np.linalg.lstsq(rows[kept], history.values[1:][kept])[0]

    def predict(self, history, horizon):
        path, inputs = [history.values[-1]], history.inputs.to_numpy()[-1]
        for _ in range(horizon):
            path.append(self.slopes @ [1, path[-1], *inputs])
        return np.array(path[1:])


@dataclass
class Normal(Forecaster):
    """A first-order autoregression with a given coefficient, and its own quantiles."""

    name, stratifiable = "normal", True
    phi: float = 0.1

    @classmethod
    def search_space(cls, trial, history):
        return {"phi": 0.6}  # so that a forecast under the default setting would differ

    def fit(self, history):
        values = history.values[history.mask]
        self.mean, self.deviation = values.mean(), values.std()

    def predict(self, history, horizon):
        return self.mean + (history.values[-1] - self.mean) * self.phi ** np.arange(1, horizon + 1)

    def predict_quantiles(self, history, horizon, levels):
        spread = self.deviation * np.sqrt(1 - self.phi ** (2 * np.arange(1, horizon + 1)))
        return self.predict(history, horizon)[:, None] + np.outer(spread, ndtri(levels))


def gappy_basin():
    flow = monthly(np.exp(2 + 0.1 * SEASON + 0.3 * autoregression(104, 0.7)))
    rain = with_gaps(0.5 * flow.shift(-1) + river(104, seed=9), [0, 41, 42, 95])
    return with_gaps(flow, [7, 40, 41, 42, 63, 85, 86, 93]).to_frame().assign(rain=rain)


FALLING = np.interp(np.arange(104), [0, 86, 92, 103], [3, 3, -1, -2])
SEASON = 2 * np.sin(np.arange(104) * np.pi / 6)
# Each has 86 months of training, so refits are frequent if they come more often than every 4.
CASES = {
    "one step": (
        river(104).to_frame(),
        {"regression": "none,log,deseasonalize", "sma": "none", "sma+normal": "none"},
        {},
    ),
    "gaps, an input and a stratum": (
        gappy_basin(),
        {"regression": "log,none", "normal": "log-deseasonalize"},
        {"horizon": 4, "strata": {"wet": [12, 1, 2, 3, 4, 6]}, "refit": 7},
    ),
    "hybrids under frequent refits": (
        gappy_basin(),
        {
            "sma": "log,log-deseasonalize",
            "sma+normal": "deseasonalize",
            "sma+regression": "none,deseasonalize",
        },
        {"horizon": 3, "refit": 1, "test": 10},
    ),
    "crps within bounds": (
        river(104, seed=5).clip(4, 14).to_frame(),
        {"regression": "log-deseasonalize,deseasonalize", "persistence+normal": "none"},
        {"horizon": 2, "objective": "crps", "bounds": (4, 14), "refit": 4, "folds": 2},
    ),
    "kge of a level that falls below its datum": (
        with_gaps(monthly(FALLING + 0.3 * autoregression(104, 0.8)), [50, 97]).to_frame(),
        {"regression": "none,log", "normal": "log", "normal+regression": "none"},
        {"horizon": 2, "objective": "kge", "refit": 3},
    ),
    "mae of a temperature": (
        monthly(SEASON + autoregression(104, seed=5)).to_frame(),
        {"regression": "none,deseasonalize", "regression+climatology": "none"},
        {"horizon": 3, "objective": "mae", "strata": {"warm": [2, 3, 4, 5, 6]}, "folds": 4},
    ),
}
FIXED, TUNED = {"sma": {"window": 2}}, {"normal": {"phi": 0.6}}
MODELS = {"regression": Regression, "normal": Normal}


def case(name):
    data, models, given = CASES[name]
    test = given.get("test", 18)
    return data[: 86 + test], models, {"test": test, **given}


@cache
def expected(name):
    data, models, given = case(name)
    strata = given.pop("strata", {})
    study, results, variants = Study(data, **given), {}, {}
    for model, transforms in ({"persistence": "none", "climatology": "none"} | models).items():
        first, _, own = model.rpartition("+")
        cls, settings = (built_in().models | MODELS)[own], (FIXED | TUNED).get(own, {})
        trials = [(transform, settings) for transform in transforms.split(",")]
        results[model] = backtest.run(study, cls, trials, first=results.get(first))
        for stratum, months in strata.items() if cls.stratifiable and not first else ():
            variants[f"{model}@{stratum}"] = backtest.run(study, cls, trials, tuple(months))
    results["ensemble"] = judging.ensemble(study, results)
    chosen = {YEAR: judging.choose(study, results)}
    for months in strata.values():
        chosen[tuple(months)] = judging.choose(study, results | variants, months)
    return study, results | variants, chosen


@pytest.fixture
def harness(monkeypatch):
    for name, model in MODELS.items():
        monkeypatch.setitem(built_in().models, name, model)

    def run(name):
        data, models, given = case(name)
        tables = {
            model: {"transform": names.split(","), **FIXED.get(model, {})}
            for model, names in models.items()
        }
        given |= {"target": "flow", "inputs": list(data)[1:], "model": tables}
        return contest(data, models=[*models, "ensemble"], **given)

    return run


def assert_close(actual, desired, model):
    np.testing.assert_allclose(actual, desired, rtol=2e-5, atol=2e-5, err_msg=model)


@pytest.mark.parametrize("name", CASES)
def test_every_mean_quantile_weight_and_choice_is_that_of_the_reference(name, harness):
    result, (study, references, chosen) = harness(name), expected(name)
    assert set(result.outcomes) == set(references)
    for contestant in result.plan.contestants:
        model = contestant.name
        outcome, reference = result.outcomes[model], references[model]
        assert outcome.status == "ok", (model, outcome.message)
        if reference.trial:
            assert (outcome.transform, outcome.settings) == reference.trial, model
        assert_close(outcome.optimism, reference.optimism, model)
        dates = np.arange(study.end)[:, None] + np.arange(1, study.horizon + 1)
        inside = np.isin(study.months[dates], contestant.months)
        assert_close(outcome.forecast[inside], reference.mean[inside], model)
        start = study.first_fold if study.objective == "crps" else study.training
        rows = slice(start - 1, -1)
        assert_close(
            outcome.quantiles[inside[rows]], reference.quantiles[rows][inside[rows]], model
        )
    weights = result.outcomes["ensemble"].weights
    assert set(weights) == set(references["ensemble"].weights)
    for model, reference in references["ensemble"].weights.items():
        assert_close(weights[model], reference, model)
    for months, model in chosen.items():
        rivals = [o for o in result.outcomes.values() if months != YEAR or "@" not in o.name]
        assert choose(result.task, rivals, months, result.rules.objective) == model


def test_the_cases_reach_optimism_and_ensembles_of_several_members():
    """Otherwise a fault in these would change no number above."""
    results = [expected(name)[1] for name in CASES]
    assert sum(result["ensemble"].optimism > 1.001 for result in results) >= 2
    assert sum(len(result["ensemble"].weights) > 1 for result in results) >= 4


def test_the_real_forecast_is_the_references_under_refit_1(harness):
    name = "hybrids under frequent refits"
    result, (study, references, _) = harness(name), expected(name)
    origin, source, tuned = study.end - 2, result.plan.source, []
    source = replace(source, values=source.values[: origin + 1], inputs=source.inputs[: origin + 1])
    task, _ = task_of(source, result.settings, future=True)
    for contestant in result.plan.contestants:
        found = result.outcomes[contestant.name]
        known = {"weights": found.weights}
        if not found.weights:
            known = {"fixed": found.settings, "optimism": found.optimism}
            known["transforms"] = [t for t in contestant.transforms if t.name == found.transform]
        parents = tuple(o for o in tuned if o.name in (found.members or contestant.parents))
        job = Job(task, replace(contestant, **known), Rules(trials=0, future=True), parents)
        tuned.append(run_job(job))
        assert_close(tuned[-1].forecast[-1], references[found.name].mean[origin], found.name)
        assert_close(tuned[-1].quantiles[-1], references[found.name].quantiles[origin], found.name)


@pytest.mark.parametrize("model", ["regression", "normal", "climatology"])
def test_a_total_is_the_sum_of_the_references_traces(model, monkeypatch):
    data, transform = gappy_basin(), "none" if model == "climatology" else "log"
    monkeypatch.setitem(built_in().models, model, cls := (built_in().models | MODELS)[model])
    given = {"target": "flow", "inputs": ["rain"], "transform": transform, "test": 18}
    outcome = contest(data, models=model, total=3, horizon=2, **given).outcomes[model]
    study = Study(data, test=18, horizon=4, total=3)
    steps = backtest.run(study, cls, [(transform, TUNED.get(model, {}))])
    for row, origin in enumerate(range(study.training - 1, study.end - 1)):
        paths = traces.error_paths(study, steps.mean, study.training, origin)
        members = traces.traces(steps.quantiles[origin], paths)
        for h in range(2):
            expected = np.maximum(traces.quantiles_of(members[:, h : h + 3].sum(axis=1)), 0)
            assert_close(outcome.quantiles[row, h], expected, model)
            assert_close(outcome.forecast[origin, h], steps.mean[origin, h : h + 3].sum(), model)
