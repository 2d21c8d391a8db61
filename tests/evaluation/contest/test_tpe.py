import numpy as np
import optuna
import pytest
from optuna.trial import TrialState

from hydroarena.evaluation.contest.tpe import Tpe


def choices(trial):
    lags = trial.suggest_categorical("lags", ["1", "1-2", "1-3", "1-12", None])
    depth = trial.suggest_categorical("depth", [2, 4, 8])
    return len(str(lags)) + abs(depth - 4) + trial.suggest_categorical("calendar", [True, False])


def numbers(trial):
    rate = trial.suggest_float("rate", 1e-4, 10, log=True)
    share = trial.suggest_float("share", -1, 1) + trial.suggest_float("step", 0, 1, step=0.1)
    sizes = trial.suggest_int("units", 1, 300, log=True) + trial.suggest_int("even", 2, 20, step=2)
    return np.log(rate) ** 2 + share**2 + np.log(sizes) + trial.suggest_int("fixed", 3, 3)


def branches(trial):
    if trial.suggest_categorical("kind", ["plain", "damped", "seasonal"]) == "damped":
        return trial.suggest_float("damping", 0, 1) + trial.suggest_float("share", 0, 1)
    return 0.3 + trial.suggest_float("share", 0, 1 + trial.number % 2)


def tried(sampler, loss_of, count):
    """Run a search in which some trials are pruned after one or two of three folds."""
    study = optuna.create_study(sampler=sampler)
    for number in range(count):
        trial = study.ask()
        loss, folds = loss_of(trial), (3, 3, 1, 3, 2)[number % 5]
        if folds < 3:
            trial.report(loss, folds)
        finished = study.tell(trial, *((loss,) if folds == 3 else (None, TrialState.PRUNED)))
        if isinstance(sampler, Tpe):
            sampler.learn(finished, (-folds, loss))
    return [trial.params for trial in study.trials]


@pytest.mark.parametrize("loss_of", [choices, numbers, branches])
@pytest.mark.parametrize(("seed", "count"), [(0, 20), (2, 40)])
def test_it_proposes_the_trials_that_optunas_own_sampler_does(loss_of, seed, count):
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    expected = tried(optuna.samplers.TPESampler(seed=seed, n_startup_trials=10), loss_of, count)
    found = tried(Tpe(seed, 10), loss_of, count)
    for own, optunas in zip(found, expected, strict=True):
        assert own == {k: pytest.approx(v) if type(v) is float else v for k, v in optunas.items()}
