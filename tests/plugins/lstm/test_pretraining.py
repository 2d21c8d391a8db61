"""Training with torch, which the extra `pretrained` brings."""

import io

import numpy as np
import pandas as pd
import pytest

from extras import pretrained
from hydroarena import compare
from hydroarena.cli import pretrain
from hydroarena_plugins.lstm.features import N_INPUTS
from hydroarena_plugins.lstm.network import Member
from hydroarena_plugins.lstm.weights import SHIPPED, read_weights
from records import basin, in_process

pytestmark = pytest.mark.slow
torch = pretrained("torch")
WEATHER = "precip,pet,tmean"
COMMAND = ["pretrain", "basins", "--target", "flow", "--inputs", WEATHER, "--hold-out", 0.25]


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "basins").mkdir()
    for seed in range(4):
        basin(9, 10 * seed).to_csv(tmp_path / "basins" / f"b{seed}.csv")
    return tmp_path


def test_forecasting_computes_what_torch_does():
    from hydroarena_plugins.lstm.training import Network

    days = np.random.default_rng(0).normal(0, 0.3, (1000, N_INPUTS)).astype(np.float32)
    for tensors in read_weights(SHIPPED).members:
        network, signatures = Network().eval(), tensors["centre"] - tensors["scale"]
        network.load_state_dict({name: torch.tensor(values) for name, values in tensors.items()})
        roots, _ = network(torch.tensor(days)[:, None], torch.tensor(signatures)[None])
        member = Member.of(tensors, signatures)
        found = member.head.along(member.states(days))
        np.testing.assert_allclose(found, roots.detach()[:, 0] ** 2, rtol=1e-3, atol=1e-5)


def test_it_learns_and_a_study_knows_which_basins_it_saw(folder):
    done = in_process(*COMMAND, "--steps", 150, "--out", "ours.npz", cwd=folder)
    assert done.returncode == 0, done.stderr
    assert "3 to train on, 1 held out" in done.stderr and "Step 150 of 150" in done.stderr
    assert "from 1997-03-01 on are held out" in done.stderr
    assert read_weights(folder / "ours.npz").trained_on.last_date == "1997-02-28"
    (score,) = pd.read_csv(io.StringIO(done.stdout)).to_dict("records")
    assert 0.7 < score["simulation"] < score["one day ahead"]

    settings = {"target": "flow", "known": WEATHER, "models": "lstm", "no_tracking": True}
    settings |= {"model": {"lstm": {"weights": str(folder / "ours.npz")}}, "jobs": 1}
    settings["test"] = "1997-03-01"
    board = compare(folder / "basins", out=folder / "study", **settings).leaderboard
    rows = board[board.model == "lstm"].set_index("series")
    assert list(rows.index[rows.chosen]) == [score["station"]]
    assert rows.note[~rows.chosen].str.contains("pretrained on this record").all()
    assert rows.nse[score["station"]] == pytest.approx(score["one day ahead"], abs=1e-3)


def test_an_interrupted_training_resumes_to_the_same_weights(folder, monkeypatch):
    command = [*COMMAND, "--steps", 4, "--members", 2, "--hold-out", 0]
    assert in_process(*command, "--out", "whole.npz", cwd=folder).returncode == 0

    def interrupt(self, done, loss):
        if done == 6:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr("hydroarena.study.pretraining._SAVE_EVERY", 0)
        patch.setattr(pretrain._Progress, "__call__", interrupt)
        assert in_process(*command, "--out", "parts.npz", cwd=folder).returncode == 130
    assert "Step 7 of 8" in in_process(*command, "--out", "parts.npz", cwd=folder).stderr
    whole, parts = (read_weights(folder / f"{name}.npz").members for name in ("whole", "parts"))
    np.testing.assert_equal(parts, whole)
    assert not np.array_equal(whole[0]["head.weight"], whole[1]["head.weight"])
