"""The compiled network against the textbook's equations, in double precision."""

import hashlib

import numba
import numpy as np
import pytest
from scipy.special import expit

from hydroarena import InputError
from hydroarena_plugins.lstm.adaptation import adapted_head
from hydroarena_plugins.lstm.features import N_INPUTS
from hydroarena_plugins.lstm.network import Member, Run, relative_flow
from hydroarena_plugins.lstm.products import add_product
from hydroarena_plugins.lstm.weights import SHIPPED, SHIPPED_SHA256, read_weights

TENSORS = read_weights(SHIPPED).members[0]
SIGNATURES = TENSORS["centre"] + 0.5 * TENSORS["scale"]
MEMBER = Member.of(TENSORS, SIGNATURES)


def inputs(days, seed=0):
    return np.random.default_rng(seed).normal(0, 0.3, (days, N_INPUTS)).astype(np.float32)


def textbook(days):
    t = {name: values.astype(float) for name, values in TENSORS.items()}
    layer = np.tanh(t["first.weight"] @ np.full(len(SIGNATURES), 0.5) + t["first.bias"])
    embedding = t["second.weight"] @ layer + t["second.bias"]
    hidden = cell = np.zeros(MEMBER.units)
    for day in days:
        gates = t["lstm.weight_ih_l0"] @ np.append(day, embedding) + t["lstm.bias_ih_l0"]
        gates += t["lstm.weight_hh_l0"] @ hidden + t["lstm.bias_hh_l0"]
        admit, keep, candidate, emit = np.split(gates, 4)
        cell = expit(keep) * cell + expit(admit) * np.tanh(candidate)
        hidden = expit(emit) * np.tanh(cell)
        yield np.log1p(np.exp(t["head.weight"][0] @ hidden + t["head.bias"][0])) ** 2


def test_products_of_any_shape_equal_numpys_and_round_each_row_alike():
    multiply, rng = numba.njit(lambda *arrays: add_product(*arrays)), np.random.default_rng(0)
    for height, depth, width in (1, 1, 1), (13, 15, 200), (6, 160, 64):
        shapes = (height, width), (height, depth + 3), (depth, width)
        start, values, matrix = (rng.normal(size=shape).astype(np.float32) for shape in shapes)
        sums, first = start.copy(), start[:1].copy()
        multiply(sums, values, matrix)
        multiply(first, values[:1], matrix)
        np.testing.assert_allclose(sums, start + values[:, :depth] @ matrix, atol=1e-4)
        np.testing.assert_array_equal(first[0], sums[0])


def test_a_sequence_follows_the_equations():
    days = inputs(600)
    found = relative_flow(MEMBER.states(days), MEMBER.head)
    np.testing.assert_allclose(found, list(textbook(days)), rtol=1e-3, atol=1e-5)


def test_branches_go_on_as_whole_sequences_would():
    past, futures = inputs(50), np.stack([inputs(6, seed) for seed in (1, 2, 3)], axis=1)
    lasts, starts = np.array([20, 49]), np.array([1, 0, 1])
    states = MEMBER.branches(MEMBER.states(past)[lasts], starts, futures)
    found = np.array([relative_flow(day, MEMBER.head) for day in states])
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
    np.testing.assert_array_equal(run.flow, relative_flow(states, MEMBER.head))
    np.testing.assert_array_equal(run.states_after(some), states[some])


def test_adaptation_learns_from_many_days_and_hardly_from_few():
    rng = np.random.default_rng(0)
    states = rng.normal(0, 0.3, (6000, 16)).astype(np.float32)
    trained = np.append(rng.normal(0, 0.3, 8), 0.5).astype(np.float32)
    true = trained + np.float32(0.1)
    flow = relative_flow(states, true) * rng.lognormal(0, 0.05, len(states))
    np.testing.assert_allclose(adapted_head(trained, states, flow), true, atol=0.01)
    flow[5:] = np.nan
    assert np.abs(adapted_head(trained, states, flow) - trained).mean() < 0.03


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
