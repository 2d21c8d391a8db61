"""The ensemble's weights, and what it does when members fail. Its members here are made up."""

from dataclasses import replace

import numpy as np
import pytest

from hydroarena import History
from hydroarena.evaluation.contest.job import Job, run_job
from hydroarena.evaluation.contest.weights import stack, stack_groups, weigh
from hydroarena.evaluation.contestant import Ensemble, Rules
from hydroarena.evaluation.model_id import ModelId
from hydroarena.evaluation.outcome import Outcome
from hydroarena.evaluation.split import lay_out
from hydroarena.evaluation.task import Task
from hydroarena.sdk.distribution import LEVELS
from records import river

HISTORY = History.of(river(130))
TASK = Task("", "flow", HISTORY, lay_out(HISTORY.mask, 100, 12, 3, 3), 3)
TEST = TASK.split.test.origins


def member(name, error, fails_at=None, **fields):
    """It forecasts 100 + error in the test period. Before, its errors have the size 3 + error."""
    forecast = np.full((130, 3), 100.0 + error)
    wave = np.sin(np.arange(TEST[0]) * (0.4 + ord(name[0]) % 7 / 3))
    forecast[: TEST[0]] = TASK.observed[: TEST[0]] + (3 + error) * wave[:, None]
    if fails_at is not None:
        forecast[fails_at:] = np.nan
        fields |= {"status": "failed", "message": "No luck."}
    quantiles = forecast[TEST, :, None] + LEVELS
    fields = {"validated": True, "in_sample": forecast - 1, "n_parameters": 0, **fields}
    return Outcome(ModelId(name), forecast=forecast, quantiles=quantiles, **fields)


def ensemble(*members, **weights):
    return run_job(Job(TASK, Ensemble(id=ModelId("ensemble"), weights=weights), Rules(), members))


def test_a_score_4_percent_worse_halves_the_weight_and_small_weights_go():
    half, little = 2 ** (1 / 16), 1 / np.array([0.032, 0.031]) ** (1 / 16)
    assert weigh(np.array([half, 1])) == pytest.approx([1 / 3, 2 / 3])
    # 2% of the sum, 1.563, lies between the last two.
    assert weigh(np.array([1, half, *little])) == pytest.approx(
        np.array([1, 0.5, 0.032, 0]) / 1.532
    )


def test_ten_members_at_most_and_a_perfect_one_alone():
    assert list(weigh(np.ones(12))) == [0.1] * 10 + [0, 0]
    with np.errstate(invalid="ignore"):
        assert list(weigh(np.array([1e-9, 0, 0]))) == [0, 0.5, 0.5]


def test_negative_scores_such_as_aic_are_measured_from_twice_the_least():
    assert weigh(np.array([-3, -6 + 3 * 2 ** (1 / 16)])) == pytest.approx([2 / 3, 1 / 3])


def noise(*sizes, n=400):
    """Errors of these sizes whose products with each other are exactly zero."""
    return np.linalg.qr(np.random.default_rng(0).normal(size=(n, len(sizes))))[0] * sizes


def test_ten_near_copies_do_not_outvote_one_unlike_model():
    lagged, runoff, *wobbles = noise(1, 1, *[0.01] * 10).T
    weights = stack(np.column_stack([runoff, *(lagged + wobble for wobble in wobbles)]))
    assert weights == pytest.approx([0.5, *[0.05] * 10], abs=0.002)


def test_a_long_record_weighs_independent_errors_by_their_precision():
    assert stack(noise(1, 2, n=10**6)) == pytest.approx([0.8, 0.2], abs=0.002)


def test_a_short_record_spreads_the_weight_more_than_a_long_one():
    def second_weight(n):
        shared, extra = noise(1, 0.5, n=n).T
        return stack(np.column_stack([shared, shared + extra]))[1]

    assert second_weight(50) > 0.35 > 0.1 > second_weight(200_000)


def test_a_prior_weight_decides_between_equals_and_fades_on_a_long_record():
    def first_weight(n):
        shared, *own = noise(1, 0.3, 0.3, n=n).T
        return stack(shared[:, None] + np.transpose(own), np.array([1, 0.2]))[0]

    assert first_weight(100) > 0.75 and first_weight(10**6) == pytest.approx(0.5, abs=0.04)


def test_perfect_models_share_the_stack_and_twins_split_their_weight():
    first, second = noise(1, 1).T
    assert list(stack(np.column_stack([first, 0 * first, 0 * first]))) == [0, 0.5, 0.5]
    assert stack(np.column_stack([first, first, second])) == pytest.approx([0.25, 0.25, 0.5], 1e-4)


def test_a_drought_index_gives_no_weight_to_a_model_that_is_twice_as_poor():
    members, entry = (member("a", 0), member("b", 3)), Ensemble(id=ModelId("ensemble"))
    assert "b" in run_job(Job(TASK, entry, Rules(), members)).members
    index = replace(TASK, standardised=True)
    assert run_job(Job(index, entry, Rules(), members)).members == {"a": 1}


def test_a_pretrained_model_is_not_outvoted_by_many_that_were_fitted_to_the_record():
    shared, *own = noise(1, *[0.3] * 13, n=170).T
    errors = np.column_stack([shared + one for one in own])
    assert stack(errors)[0] == pytest.approx(1 / 13)
    groups = np.array(["lstm", *[""] * 12])
    weights = stack_groups(errors, groups, np.ones(13))
    assert weights[0] > 0.4 and weights[1:] == pytest.approx((1 - weights[0]) / 12)
    errors[:, 0] += 30 * own[0]
    assert stack_groups(errors, groups, np.ones(13))[0] == 0


def test_the_ensemble_gives_a_pretrained_model_and_its_hybrid_a_group_of_their_own():
    fitted = [member(name, 0) for name in "bcde"]
    assert ensemble(member("a", 0), *fitted).members["a"] < 0.25
    hybrid = replace(member("a", 0, pretrained=True), id=ModelId("b", base="a"))
    found = ensemble(member("a", 0, pretrained=True), hybrid, *fitted).members
    assert found["a"] == pytest.approx(found["a+b"], 1e-3) and found["a"] > 0.125


def test_one_flood_does_not_decide_the_weights():
    flow = river(130)
    flow.iloc[90] = 30 * flow.max()
    history = History.of(flow)
    task = replace(TASK, history=history)
    wobbles = np.random.default_rng(0).normal(0, [0.05, 0.3], (130, 3, 2)) + 1
    wobbles[task.observed == flow.max()] = [0.5, 1]
    members = tuple(
        replace(member(name, 0), forecast=np.nan_to_num(task.observed) * wobbles[..., column])
        for column, name in enumerate(["steady", "lucky"])
    )
    found = run_job(Job(task, Ensemble(id=ModelId("ensemble")), Rules(), members))
    assert found.members["steady"] > 0.7


def test_its_parameters_and_training_forecasts_come_from_its_members():
    members = member("a", 2, n_parameters=5), member("b", 0), member("c", 1, n_parameters=4)
    found = ensemble(*members, member("poor", 900, n_parameters=None, in_sample=None))
    assert list(found.members) == ["b", "c", "a"] and sum(found.members.values()) == pytest.approx(
        1
    )
    assert (found.n_parameters, found.message, found.validated) == (5 + 4 + 2, "", True)
    assert found.in_sample[TEST] == pytest.approx(found.forecast[TEST] - 1)
    found = ensemble(*members, member("d", 0, n_parameters=None, in_sample=None))
    assert found.n_parameters is None and found.in_sample is None


def test_the_others_take_a_failed_members_weight_and_then_the_next_best_stands_in():
    members = member("a", 0, fails_at=105), member("b", 0.0, fails_at=110), member("c", 4, 110)
    found = ensemble(*members, member("worst", 900), member("x-poor", 300), member("y", 200, 120))
    share = np.array(found.weights["c"]) / (1 - np.array(found.weights["a"]))
    assert found.forecast[105] == pytest.approx(100 + 4 * share)
    assert list(found.forecast[[110, 119, 120], 0]) == [300, 300, 400]
    # Errors cancel, and so narrow the quantiles, only while every member is there.
    widths = np.where(TEST < 105, 0.75, 1)[:, None, None]
    expected = found.forecast[TEST, :, None] + 0.5 + widths * (LEVELS - 0.5)
    assert found.quantiles == pytest.approx(expected)
    assert found.message == "Where a, b, c failed, other models took its weight."


def test_it_fails_only_where_every_model_does():
    found = ensemble(member("a", 0, fails_at=105), member("leak", 0, validated=False))
    assert (found.status, found.message) == ("failed", "Its members failed. a: No luck.")
    assert ensemble(member("leak", 0, validated=False)).message == "No model passed validation."


def test_a_finished_studys_last_weights_hold_further_ahead():
    a, b = member("a", 0), member("b", 10)
    assert ensemble(a, b, a=[1, 0.2], b=[0, 0.8]).forecast[TEST[0]] == pytest.approx(
        [100, 108, 108]
    )
    # Without the member that held the first step's weight, the rest share it.
    found = ensemble(a, b, a=[0, 0.1, 0], b=[0, 0.3, 0.2], gone=[1, 0.6, 0.8])
    assert found.forecast[TEST[0]] == pytest.approx([105, 107.5, 110])


def test_a_step_too_far_for_the_past_to_judge_takes_the_scores_of_the_others():
    history = History.of(river(60))
    task = Task("", "flow", history, lay_out(history.mask, 48, 12, 3, 8), 8)  # a warm-up of 6
    members = tuple(
        Outcome(ModelId(name), validated=True, forecast=np.full((60, 8), at), quantiles=quantiles)
        for name, at in (("good", 10.0), ("poor", 900.0))
        for quantiles in [np.full((12, 8, len(LEVELS)), at)]
    )
    found = run_job(Job(task, Ensemble(id=ModelId("ensemble")), Rules(), members))
    assert list(found.forecast[29]) == [10] * 8
