import numpy as np
import pytest

from evaluation.plain import judging
from evaluation.plain.record import YEAR, Study
from hydroarena import History
from hydroarena.evaluation.judging.choice import best_baseline, choose
from hydroarena.evaluation.model_id import ModelId
from hydroarena.evaluation.objective import Objective
from hydroarena.evaluation.outcome import Outcome
from hydroarena.evaluation.split import lay_out
from hydroarena.evaluation.task import Task
from records import river


def task_with(training, horizon=1):
    history = History.of(river(training + 30))
    return Task("", "flow", history, lay_out(history.mask, training, 12, 3, horizon), horizon)


def erring(task, name, errors, **fields):
    fields = {"validated": True, "forecast": task.observed + errors, **fields}
    return Outcome(ModelId(name), **fields)


def chosen(task, *outcomes, months=YEAR):
    return choose(task, outcomes, months, Objective())


@pytest.mark.parametrize(
    ("training", "horizon", "rivals"), [(200, 2, 1), (200, 1, 4), (700, 1, 2), (80, 13, 1)]
)
def test_a_model_displaces_the_ensemble_at_the_lead_where_the_reference_does(
    training, horizon, rivals
):
    task = task_with(training, horizon)
    study = Study(task.history.target.to_frame(), 30, horizon)
    first, second = np.random.default_rng(0).normal(size=(2, *task.observed.shape))

    def outcomes(size):
        poor = [erring(task, f"poor-{i}", 9) for i in range(1, rivals)]
        good = erring(task, "good", size * first, optimism=1.1)
        return [*poor, good, erring(task, "ensemble", second, optimism=1.05)]

    clear, unclear = 0.0, 1.0
    for _ in range(11):
        size = (clear + unclear) / 2
        results = {o.name: judging.Result(o.forecast, optimism=o.optimism) for o in outcomes(size)}
        if judging.choose(study, results) == "good":
            clear = size
        else:
            unclear = size
    assert 0 < clear < unclear < 1
    assert [chosen(task, *outcomes(size)) for size in (clear, unclear)] == ["good", "ensemble"]


def test_where_the_lead_cannot_be_tested_only_a_perfect_model_displaces_the_ensemble():
    task = task_with(80, horizon=17)  # 48 origins make two runs as long as the horizon
    ensemble = erring(task, "ensemble", 5)
    for name in ("a-good", "good"):
        assert chosen(task, erring(task, name, 0.1), ensemble) == "ensemble"
    assert chosen(task, erring(task, "perfect", 0), ensemble) == "perfect"


def test_a_lead_on_every_date_is_clear_unless_it_is_mere_rounding():
    task = task_with(200)
    for size in (1e-4, 1, 1e4):
        ensemble = erring(task, "ensemble", size)
        assert chosen(task, erring(task, "good", size * (1 - 1e-6)), ensemble) == "good"
        assert chosen(task, erring(task, "good", size * (1 - 1e-8)), ensemble) == "ensemble"


def test_without_an_ensemble_the_least_loss_wins_after_optimism_and_ties_go_to_the_first():
    task = task_with(200)
    plain, twin = erring(task, "plain", 10), erring(task, "twin", 10 - 1e-10)
    # Three of the four folds were tuned on: 9 x sqrt(3/4 x optimism^2 + 1/4) is 10 at 1.1458.
    assert chosen(task, plain, erring(task, "tuned", 9, optimism=1.14)) == "tuned"
    assert chosen(task, plain, erring(task, "tuned", 9, optimism=1.15)) == "plain"
    assert chosen(task, plain, twin, erring(task, "ensemble", np.nan)) == "plain"
    assert chosen(task, plain, erring(task, "leak", 0, validated=False)) == "plain"
    assert chosen(task, erring(task, "leak", 0, validated=False)) is None


def test_the_choice_and_the_baseline_are_those_of_the_stratum_and_the_baseline_of_the_step():
    task = task_with(200, horizon=2)
    summer = (6, 7, 8)
    steady = erring(task, "steady", [-2, 5])
    seasonal = erring(task, "seasonal", np.where(np.isin(task.months, summer), 1, -4.5))
    outcomes = steady, seasonal, erring(task, "leak", 0, validated=False)
    assert [chosen(task, *outcomes, months=m) for m in (YEAR, summer)] == ["steady", "seasonal"]
    found = [best_baseline(task, outcomes, *at) for at in ((YEAR, 0), (YEAR, 1), (summer, 0))]
    assert found == [steady, seasonal, seasonal]
    assert best_baseline(task, outcomes[2:], YEAR, 0) is None
