"""Chronos, with a small checkpoint from huggingface.co and a tiny untrained Chronos-2."""

import sys
from dataclasses import dataclass

import numpy as np
import pytest
from scipy.special import ndtri

from contest import contest
from extras import pretrained
from hydroarena import History, check_model
from hydroarena_plugins import chronos2
from hydroarena_plugins.chronos2 import Chronos
from records import river

SMALL = "amazon/chronos-bolt-tiny"


@pytest.fixture
def library(monkeypatch):
    monkeypatch.setattr(chronos2, "_remembered", {})
    return pretrained("chronos")


@pytest.fixture
def untrained(library, tmp_path):
    """A folder with Chronos-2's architecture, which reads inputs, and random weights."""
    from chronos.chronos2 import Chronos2CoreConfig, Chronos2Model

    pretrained("torch").manual_seed(0)
    patches = {
        "use_reg_token": True,
        "input_patch_size": 16,
        "input_patch_stride": 16,
        "output_patch_size": 16,
    }
    own = {"context_length": 512, "quantiles": [level / 10 for level in range(1, 10)], **patches}
    sizes = {"d_model": 16, "d_kv": 8, "d_ff": 16, "num_layers": 1, "num_heads": 2, "vocab_size": 2}
    config = Chronos2CoreConfig(**sizes, initializer_factor=1.0)
    config.chronos_config, config.chronos_pipeline_class = own, "Chronos2Pipeline"
    Chronos2Model(config).save_pretrained(tmp_path)
    return str(tmp_path)


def study(data, checkpoint, **settings):
    return contest(
        data, models="chronos-2", model={"chronos-2": {"checkpoint": checkpoint}}, **settings
    )


def test_without_the_extra_it_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "chronos", None)
    outcome = contest(river(), models="chronos-2").outcomes["chronos-2"]
    assert outcome.status == "failed"
    assert 'pip install "hydroarena[pretrained]"' in outcome.message


def test_the_mean_and_the_tails_are_those_of_the_learnt_distribution(monkeypatch):
    class Lognormal:
        quantiles = (0.1, 0.5, 0.9)

    history = History.of(river())
    model, logs = Chronos(), np.log(history.values + 0.01 * history.values.mean())
    model._reads_inputs, model._inputs = False, []
    monkeypatch.setattr(chronos2, "_remembered", {})
    monkeypatch.setattr(chronos2, "_pipeline", lambda checkpoint: Lognormal)
    monkeypatch.setattr(model, "_predict", lambda *_: [ndtri(Lognormal.quantiles)[:, None]])
    found = model.forecast(history, np.array([len(history) - 1]), 1, np.array([0.005]))
    shift = 0.01 * history.values.mean()
    assert found.mean[0, 0] + shift == pytest.approx(np.exp(logs.mean() + logs.var() / 2), 0.005)
    assert found.quantiles[0, 0, 0] + shift == pytest.approx(
        np.exp(logs.mean() - 2.5758 * logs.std()), 1e-4
    )


@pytest.mark.slow
def test_a_small_checkpoint_beats_persistence_and_its_corpus_is_unknown(library):
    result = study(river(), SMALL, horizon=2)
    outcome, rmse = result.outcomes["chronos-2"], result.board().rmse
    assert (outcome.status, outcome.exposure, outcome.own_intervals) == ("ok", "unknown", True)
    assert rmse["chronos-2"] < rmse["persistence"]


@pytest.mark.slow
def test_it_passes_the_checks_even_if_it_remembers_no_forecast(library, monkeypatch):
    monkeypatch.setattr(chronos2, "_MOST_REMEMBERED", 0)

    @dataclass(eq=False)
    class Small(Chronos):
        checkpoint: str = SMALL

    check_model(Small)


@pytest.mark.slow
def test_it_reads_inputs_and_known_ones_only_up_to_each_date(untrained, monkeypatch):
    monkeypatch.setattr(chronos2, "_MOST_REMEMBERED", 0)
    data = river(120).to_frame().assign(rain=river(120, seed=1))
    results = [
        study(data, untrained, target="flow", horizon=3, **settings)
        for settings in ({}, {"inputs": "rain"}, {"known": "rain"})
    ]
    assert [result.outcomes["chronos-2"].status for result in results] == ["ok"] * 3, [
        r.outcomes["chronos-2"].message for r in results
    ]
    alone, past, known = (result.tested("chronos-2") for result in results)
    assert not np.allclose(alone, past, rtol=1e-3) and not np.allclose(past, known, rtol=1e-3)


@pytest.mark.slow
def test_a_checkpoint_that_cannot_be_loaded_gets_advice(library, tmp_path):
    message = study(river(), str(tmp_path)).outcomes["chronos-2"].message
    assert 'set checkpoint = "FOLDER"' in message
