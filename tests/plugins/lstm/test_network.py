"""The compiled network against the textbook's equations, in double precision."""

import hashlib
from dataclasses import replace
from itertools import pairwise

import numba
import numpy as np
import pytest
from scipy.special import expit

from hydroarena import InputError
from hydroarena_plugins.lstm.adaptation import adapted_head
from hydroarena_plugins.lstm.features import N_INPUTS
from hydroarena_plugins.lstm.head import Head
from hydroarena_plugins.lstm.network import Member, Run
from hydroarena_plugins.lstm.products import add_product
from hydroarena_plugins.lstm.weights import SHIPPED, SHIPPED_SHA256, read_weights

TENSORS = read_weights(SHIPPED).members[0]
SIGNATURES = TENSORS["centre"] + 0.5 * TENSORS["scale"]
ADDED = np.random.default_rng(0).normal(0, 0.05, (3, 129)).astype(np.float32)
MEMBER = Member.of(TENSORS, SIGNATURES)
MEMBER = replace(MEMBER, head=Head(MEMBER.head.trained, *ADDED))


def inputs(days, seed=0):
    return np.random.default_rng(seed).normal(0, 0.3, (days, N_INPUTS)).astype(np.float32)


def textbook(days):
    t = {name: values.astype(float) for name, values in TENSORS.items()}
    layer = np.tanh(t["first.weight"] @ np.full(len(SIGNATURES), 0.5) + t["first.bias"])
    embedding = t["second.weight"] @ layer + t["second.bias"]
    hidden = cell = np.zeros(MEMBER.units)
    shift, gain, echo = ADDED
    for day in days:
        echoed = np.append(hidden, 1) @ echo
        gates = t["lstm.weight_ih_l0"] @ np.append(day, embedding) + t["lstm.bias_ih_l0"]
        gates += t["lstm.weight_hh_l0"] @ hidden + t["lstm.bias_hh_l0"]
        admit, keep, candidate, emit = np.split(gates, 4)
        cell = expit(keep) * cell + expit(admit) * np.tanh(candidate)
        hidden = expit(emit) * np.tanh(cell)
        trained = t["head.weight"][0] @ hidden + t["head.bias"][0]
        added = np.append(hidden, 1) @ (shift + np.log1p(np.exp(trained)) * gain)
        yield np.log1p(np.exp(trained + added + echoed)) ** 2


def test_products_of_any_shape_equal_numpys_and_round_each_row_alike():
    multiply, rng = numba.njit(lambda *arrays: add_product(*arrays)), np.random.default_rng(0)
    for height, depth, width in (1, 1, 1), (13, 15, 360), (6, 160, 64):
        shapes = (height, width), (height, depth + 3), (depth, width)
        start, values, matrix = (rng.normal(size=shape).astype(np.float32) for shape in shapes)
        sums, first = start.copy(), start[:1].copy()
        multiply(sums, values, matrix)
        multiply(first, values[:1], matrix)
        np.testing.assert_allclose(sums, start + values[:, :depth] @ matrix, atol=1e-4)
        np.testing.assert_array_equal(first[0], sums[0])


def test_a_sequence_follows_the_equations():
    days = inputs(600)
    found = MEMBER.head.along(MEMBER.states(days))
    np.testing.assert_allclose(found, list(textbook(days)), rtol=1e-3, atol=1e-5)


def test_branches_go_on_as_whole_sequences_would():
    past, futures = inputs(50), np.stack([inputs(6, seed) for seed in (1, 2, 3)], axis=1)
    lasts, starts = np.array([20, 49]), np.array([1, 0, 1])
    before = MEMBER.states(past)[lasts]
    states = [before[starts], *(day.copy() for day in MEMBER.branches(before, starts, futures))]
    found = np.array([MEMBER.head.flow(b, MEMBER.head.echoes(a)) for a, b in pairwise(states)])
    for run, last in enumerate(lasts[starts]):
        expected = list(textbook(np.vstack([past[: last + 1], futures[:, run]])))[-6:]
        np.testing.assert_allclose(found[:, run], expected, rtol=1e-3, atol=1e-5)


@pytest.mark.parametrize(("length", "changed"), [(96, None), (50, None), (203, None), (203, 41)])
def test_a_run_that_is_reused_equals_a_new_one(length, changed):
    first, days = inputs(203)[:96], inputs(203)[:length].copy()
    if changed:
        days[changed] += 1
    run = Run.of(MEMBER, first, MEMBER.states(first)).through(days)
    states, some = MEMBER.states(days), np.array([0, 7, 8, 9, 40, length - 1])
    np.testing.assert_array_equal(run.flow, MEMBER.head.along(states))
    np.testing.assert_array_equal(run.states_after(some), states[some])


def made_up_head():
    """A trained head, and the states of many days."""
    rng = np.random.default_rng(0)
    states = rng.normal(0, 0.3, (6000, 16)).astype(np.float32)
    return Head.of(np.append(rng.normal(0, 0.8, 8), 0.5)), states


@pytest.mark.parametrize("term", ["shift", "gain", "echo"])
def test_adaptation_learns_from_many_days_and_hardly_from_few(term):
    """What the shift alone cannot learn is halved, as the two fits are averaged."""
    trained, states = made_up_head()
    true = replace(trained, **{term: np.full(9, 0.1, np.float32)}).along(states)
    flow = true * np.random.default_rng(1).lognormal(0, 0.05, len(states))

    def error(head):
        return np.abs(head.along(states) - true).mean()

    expected = error(adapted_head(trained, states, flow, shift_only=True)) / 2
    found = error(adapted_head(trained, states, flow))
    assert found == pytest.approx(expected, abs=0.05 * error(trained))
    assert expected < (0.05 if term == "shift" else 0.5) * error(trained)
    flow[5:] = np.nan
    assert error(adapted_head(trained, states, flow)) > 0.6 * error(trained)


def test_adaptation_follows_a_gauge_that_has_changed():
    trained, states = made_up_head()
    usual = trained.along(states)
    flow = usual * np.where(np.arange(len(states)) < 3000, 0.8, 1.2)
    assert 1.1 < adapted_head(trained, states, flow).along(states).sum() / usual.sum() < 1.2


@pytest.mark.parametrize("bias", [-3, -1, 1, 3])
def test_adaptation_does_not_overshoot_where_the_network_is_far_off(bias):
    right, states = made_up_head()
    trained, flow = Head.of(right.trained + bias * np.eye(9)[-1]), right.along(states)
    heads = trained, adapted_head(trained, states, flow)
    before, after = (((head.along(states) - flow) ** 2).mean() for head in heads)
    assert after < before


def test_the_source_names_the_shipped_weights_so_that_new_ones_outdate_cached_jobs():
    assert hashlib.sha256(SHIPPED.read_bytes()).hexdigest() == SHIPPED_SHA256
    assert SHIPPED.stat().st_size < 5e6


def test_a_file_that_holds_no_weights_is_refused(tmp_path):
    (tmp_path / "text").write_text("date,flow")
    (tmp_path / "cut").write_bytes(SHIPPED.read_bytes()[:100_000])
    np.savez(tmp_path / "pickled.npz", format=np.array([{}], object))
    np.savez(tmp_path / "other.npz", values=np.zeros(3))
    for file in tmp_path.iterdir():
        with pytest.raises(InputError, match="holds no weights that lstm can read"):
            read_weights(file)
    with pytest.raises(InputError, match="no such file"):
        read_weights(tmp_path / "absent.npz")
