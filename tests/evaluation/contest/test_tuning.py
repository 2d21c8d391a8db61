from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd
import pytest
from sklearn.svm import SVR

from contest import contest
from hydroarena import Forecaster, adapt
from hydroarena.evaluation.contest.kept_fits import KeptFits
from hydroarena.evaluation.contest.tuning import optimism
from hydroarena.evaluation.contestant import Configuration
from hydroarena_plugins.transforms import Identity
from leaky import Honest
from records import autoregression, monthly, river


class Damped(Forecaster):
    name, transform = "damped", "none"

    def __init__(self, share: float = 0.1, offset: float = 0.0):
        self.share, self.offset = share, offset

    @classmethod
    def search_space(cls, trial, history):
        return {"share": trial.suggest_float("share", 0, 1)}

    def predict(self, history, horizon):
        return np.full(horizon, self.offset + self.share * history.values[-1])

    def predict_many(self, history, origins, horizon):
        return self.offset + self.share * history.values[origins, None]


SERIES = monthly(autoregression(1200, phi=0.7), start="1900-01-01")


def test_tuning_finds_the_true_coefficient_within_its_budget():
    record = contest(SERIES, Damped, trials=20).outcomes["damped"]
    assert record.settings["share"] == pytest.approx(0.7, abs=0.08)
    assert len(record.trials) == 20
    assert record.trials[0].settings == {"share": 0.1}
    assert {trial.state for trial in record.trials} == {"complete", "pruned"}


@pytest.mark.parametrize("seed", range(4))
def test_a_setting_that_only_one_transform_offers_opens_at_its_default(seed):
    given = {"models": "holt-winters", "transform": "log,none,boxcox", "seed": seed}
    trials = contest(river(), **given).outcomes["holt-winters"].trials
    assert trials[1].settings == {"alpha": "auto", "trend": False, "seasonal": "additive"}


def test_the_opening_trials_try_one_setting_under_every_transform():
    svr = adapt(SVR(), space={"gamma": (0.001, 1.0), "C": (0.01, 100.0)})  # gamma is "scale"
    trials = contest(river(), svr, trials=5, transform="none,log,boxcox").outcomes["SVR"].trials
    assert [trial.transform for trial in trials[:3]] == ["none", "log", "boxcox"]
    assert trials[0].settings == trials[1].settings == trials[2].settings != trials[3].settings
    assert trials[0].settings["C"] == 1.0


def test_a_fixed_setting_is_not_tuned():
    fixed = {"damped": {"share": 0.25, "offset": 1}}
    record = contest(SERIES, Damped, model=fixed).outcomes["damped"]
    assert record.settings == {"share": 0.25, "offset": 1.0}


def test_a_setting_can_be_tuned_over_the_users_values():
    table = {"damped": {"tune": {"share": [0.0, 0.6, 1.0]}}}
    record = contest(SERIES, Damped, model=table, trials=15).outcomes["damped"]
    assert {trial.settings["share"] for trial in record.trials} == {0.0, 0.6, 1.0}
    assert record.settings["share"] == 0.6


def test_the_held_out_fold_takes_no_part_in_tuning():
    first = contest(SERIES, Damped, trials=12, horizon=1)
    changed = SERIES.copy()
    changed.iloc[first.task.split.held_out.start :] *= -3
    second = contest(changed, Damped, trials=12)
    settings = [[trial.settings for trial in c.outcomes["damped"].trials] for c in (first, second)]
    assert settings[0] == settings[1]


def test_a_folds_model_sees_only_that_folds_past():
    class Spy(Forecaster):
        name = "spy"
        pairs: ClassVar[set] = set()

        def fit(self, history):
            self.fitted_on = len(history)

        def predict(self, history, horizon):
            self.pairs.add((self.fitted_on, len(history)))
            return history.values[-1:]

    contest(river(250), Spy)
    folds = {(fit, seen) for fit, seen in Spy.pairs if fit < 200}
    assert {fit for fit, _ in folds} == {40, 80, 110, 140, 170}
    assert all(seen >= fit for fit, seen in folds)


def test_a_trial_that_raises_fails_alone():
    class Fussy(Damped):
        name = "fussy"

        def fit(self, history):
            if self.share < 0.5:
                raise np.linalg.LinAlgError("singular")

    record = contest(SERIES, Fussy, trials=8).outcomes["fussy"]
    assert record.status == "ok" and record.settings["share"] >= 0.5
    assert record.trials[0].state == "failed" and "singular" in record.trials[0].message


# A trial's loss on each date of the three folds, and what becomes of it.
SCRIPT = [
    ((1, 2, 2), "complete", 3),
    ((2, 1.02, 3), "complete", 3),
    ((9, 9, 9), "complete", 3),  # two finished trials are too few to prune by
    ((2.01, 0, 0), "pruned", 1),  # worse than their median
    ((2, 1.1, 0), "pruned", 2),  # and more than 3% worse than the best
    ((2, 1.08, 1.2), "complete", 3),
    ((1, 2, 2), "complete", 3),
    ((0.5, np.nan, 0), "failed", 1),
]


@pytest.mark.parametrize(("objective", "power"), [("rmse", 2), ("mae", 1)])
def test_trials_are_pruned_logged_and_picked_by_their_losses(objective, power):
    flow, fits = river(250), []

    @dataclass
    class Scripted(Honest):
        name = "scripted"
        losses: tuple = ()

        @classmethod
        def search_space(cls, trial, history):
            trial.suggest_float("unused", 0, 1)
            return {"losses": SCRIPT[trial.number][0]}

        def fit(self, history):
            fits.append(self.losses)
            by_fold = dict(zip((80, 110, 140), self.losses, strict=True))
            self.error = by_fold.get(len(history), 1) ** (1 / power)

        def predict(self, history, horizon):
            return flow.to_numpy()[len(history) :][:1] + self.error

        def predict_many(self, history, origins, horizon):
            return flow.to_numpy()[origins + 1, None] + self.error

    outcome = contest(flow, Scripted, trials=len(SCRIPT), objective=objective).outcomes["scripted"]
    for trial, (losses, state, folds) in zip(outcome.trials, SCRIPT, strict=True):
        errors, complete = np.array(losses[:folds]) ** (1 / power), state == "complete"
        assert (trial.state, trial.transform) == (state, "none")
        assert trial.fold_rmse == pytest.approx(errors)
        assert trial.rmse == (pytest.approx(np.mean(errors**2) ** 0.5) if complete else None)
        assert trial.loss == (pytest.approx(errors.mean()) if complete and power == 1 else None)
    assert outcome.settings == {"losses": [2, 1.08, 1.2]}
    assert fits.count((1, 2, 2)) == 3  # its repeat is not run
    # Without the first fold the winner is still picked; without either other, the first trial.
    assert outcome.optimism == pytest.approx(min(((2 + 2 + 2) / 4.28) ** (1 / power), 1.2))


@pytest.mark.parametrize(
    ("days", "trials", "errors", "objective", "expected"),
    [
        (5600, 20, [1], "rmse", 6),
        (5500, 9, [1], "rmse", 9),  # its tuning folds hold 36% of the days, which is under 2,000
        (5600, 40, [1], "rmse", 11),
        (5600, 20, [1, 1, 1, 0.991], "rmse", 6),
        (5600, 20, [1, 1, 1, 0.989], "rmse", 9),
        (5600, 20, [1, 1, 1, 0.989], "mae", 9),
        (5600, 20, [1, 1, 1, 0.994, 0.988], "rmse", 9),  # small gains add up
        (5600, 20, [np.nan] * 7 + [1], "rmse", 13),
    ],
)
def test_on_a_long_record_a_search_stops_once_it_has_stalled(
    days, trials, errors, objective, expected
):
    flow = pd.Series(autoregression(days), pd.date_range("1990", periods=days), name="level")

    @dataclass
    class Scripted(Honest):
        name = "scripted"
        error: float = 1.0

        @classmethod
        def search_space(cls, trial, history):
            trial.suggest_float("unused", 0, 1)
            return {"error": errors[min(trial.number, len(errors) - 1)]}

        def predict(self, history, horizon):
            return flow.to_numpy()[len(history) :][:1] + self.error

        def predict_many(self, history, origins, horizon):
            return flow.to_numpy()[origins + 1, None] + self.error

    found = contest(flow, Scripted, trials=trials, objective=objective).outcomes["scripted"]
    assert len(found.trials) == expected


@pytest.mark.parametrize(
    "given",
    [
        {"models": "orelm", "horizon": 2},
        {"models": "par+orelm", "objective": "crps", "refit": 20},
        {"models": "orelm", "strata": {"hot": [6, 7, 8]}, "horizon": 2},
    ],
)
def test_keeping_the_winners_fits_changes_no_forecast(monkeypatch, given):
    runs = []
    for keeps in (True, False):
        monkeypatch.setattr(KeptFits, "affords", lambda *_, keeps=keeps: keeps)
        runs.append(contest(river(), trials=4, transform="log,none", **given).outcomes)
    for name, outcome in runs[0].items():
        assert outcome.status == "ok"
        np.testing.assert_array_equal(outcome.forecast, runs[1][name].forecast)
        np.testing.assert_array_equal(outcome.quantiles, runs[1][name].quantiles)


def test_the_winner_is_not_fitted_to_the_tuning_folds_again(monkeypatch):
    monkeypatch.setattr(KeptFits, "affords", lambda *_: True)
    fits = []

    class Counted(Damped):
        def fit(self, history):
            fits.append((self.share, len(history)))

    share = contest(river(250), Counted, trials=5).outcomes["damped"].settings["share"]
    assert [length for tried, length in fits if tried == share] == [80, 110, 140, 40, 170, 200]


def test_a_kept_fit_is_audited_by_a_copy_that_has_seen_no_later_value(monkeypatch):
    monkeypatch.setattr(KeptFits, "affords", lambda *_: True)

    class Remembering(Damped):
        def fit(self, history):
            self.cheats, self.seen = len(history) == 110, history.values

        def predict_many(self, history, origins, horizon):
            self.seen = history.values
            return self.seen[np.minimum(origins + self.cheats, len(self.seen) - 1), None]

        def predict(self, history, horizon):
            values = max(self.seen, history.values, key=len)
            return values[[min(len(history) - 1 + self.cheats, len(values) - 1)]]

    assert contest(river(250), Remembering, trials=2).outcomes["damped"].status == "leak"


def test_copies_take_a_small_share_of_the_time_of_the_fits(monkeypatch):
    clock = iter([0.0, 3.0])
    monkeypatch.setattr("hydroarena.evaluation.contest.kept_fits.perf_counter", lambda: next(clock))
    kept = KeptFits()
    assert kept.affords(1.0)
    kept.add(Configuration(Damped, {}, Identity, 0), 80, Damped())
    assert not kept.affords(90.0) and kept.affords(10.0)


def test_a_model_with_nothing_to_tune_tries_each_transform_once():
    class Plain(Honest):
        transform = None

    for transforms, trials in (("none", 0), ("none,log", 2)):
        found = contest(river(), Plain, transform=transforms, trials=9).outcomes["honest"]
        assert len(found.trials) == trials


def test_a_trial_without_a_forecast_is_logged_in_plain_words():
    class Blank(Damped):
        def predict_many(self, history, origins, horizon):
            return np.full((len(origins), 1), np.nan)

    message = contest(river(), Blank, trials=2).outcomes["damped"].message
    assert message.startswith("Every trial failed. The model gave NaN")


def test_under_aic_tuning_counts_the_parameters():
    class Padded(Damped):
        @property
        def n_parameters(self):
            return round(10 * (1 - self.share))

        def predict_many(self, history, origins, horizon):
            return history.values[origins, None]

        def predict(self, history, horizon):
            return history.values[-1:]

    table = {"damped": {"tune": {"share": [0.1, 0.9]}}}
    found = contest(river(), Padded, model=table, objective="aic", trials=6).outcomes["damped"]
    assert found.settings == {"share": 0.9}


def test_optimism_needs_two_folds_and_an_imperfect_winner():
    assert optimism(np.array([[2.0], [1.0]])) == optimism(np.array([[0.0, 1], [0, 0]])) == 1
    assert optimism(np.array([[0.09, 0.11], [0.11, 0.09]])) == pytest.approx((22 / 20) ** 0.5)
