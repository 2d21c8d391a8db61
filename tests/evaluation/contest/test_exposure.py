"""Pretrained models in a contest: what they have seen, and their rounding."""

import numpy as np
import pytest

from contest import contest
from hydroarena import Forecaster, TrainedOn, compare
from hydroarena.publish.verdict import verdict_of
from hydroarena.study.storage.stored import StoredStudy
from leaky import LEAKY, Honest
from records import river

FLOW = river(360)  # validation starts in 1979, and the test period in 1994
NEARLY = FLOW.to_numpy() * np.random.default_rng(0).lognormal(0, 0.05, len(FLOW))


def memoriser(trained_on):
    def predict(self, history, horizon):
        return NEARLY.take(len(history) + np.arange(horizon), mode="clip")

    members = {"name": "memory", "transform": "none", "trained_on": trained_on, "predict": predict}
    return type("Memory", (Forecaster,), members)


def seen_until(end):
    return TrainedOn.of("a corpus", {"other": river(360, seed=1), "ours": 3 * FLOW[:end]})


@pytest.mark.parametrize(("end", "periods"), [("1985", "period,"), ("1999", "and test periods")])
def test_a_model_that_saw_the_dates_is_ranked_but_neither_chosen_nor_weighted(end, periods):
    result = contest(FLOW, memoriser(seen_until(end)), models="memory+sma,ensemble")
    board = result.board()
    assert set(board.index[board["rank"] <= 2]) == {"memory", "memory+sma"}
    assert not board.chosen[["memory", "memory+sma"]].any() and board.chosen.any()
    assert not result.outcomes["ensemble"].members.keys() & {"memory", "memory+sma"}
    assert f'"ours" of a corpus, up to {end}-12' in board.note["memory"]
    assert f"validation {periods}" in board.note["memory"]
    assert "builds on memory, which was pretrained" in board.note["memory+sma"]


@pytest.mark.parametrize("trained_on", [seen_until("1978"), "an older plugin's own attribute"])
def test_one_that_saw_only_earlier_years_competes_as_any_other(trained_on):
    result = contest(FLOW, memoriser(trained_on))
    assert result.board().chosen["memory"]
    assert result.outcomes["memory"].message == ""


@pytest.mark.parametrize(
    ("trained_on", "sentence"),
    [
        (seen_until("1999"), "Because of pretraining on this record, memory could not be chosen."),
        (TrainedOn("the web"), "It is not known whether memory saw this record in pretraining"),
    ],
)
def test_the_verdict_and_the_report_say_so(trained_on, sentence, tmp_path):
    models = [memoriser(trained_on), "ensemble"]
    compare(FLOW, models=models, out=tmp_path, no_tracking=True, jobs=1)
    (stored,) = study = StoredStudy(tmp_path)
    verdict = str(verdict_of(study, stored, stored.leaderboard, "month"))
    assert sentence in verdict and "speaks against" not in verdict
    assert sentence in (tmp_path / "report.html").read_text("utf-8")


def in_float32(model, **members):
    """The model with the rounding errors of a batch, which its single forecasts do not have."""

    def predict_many(self, history, origins, horizon):
        return model.predict_many(self, history, origins, horizon) * (1 + 5e-6 * (len(origins) > 1))

    return type(model.__name__, (model,), {"predict_many": predict_many, **members})


def test_the_audit_allows_for_single_precision_only_where_it_is_declared():
    assert (
        contest(FLOW, in_float32(Honest, single_precision=True)).outcomes["honest"].status == "ok"
    )
    undeclared = contest(FLOW, in_float32(Honest)).outcomes["honest"]
    assert undeclared.status == "leak" and "single_precision" in undeclared.message


@pytest.mark.parametrize("model", LEAKY)
def test_it_still_catches_a_leak(model):
    flow = FLOW.mask(np.arange(len(FLOW)) % 17 == 5)
    assert (
        contest(flow, in_float32(model, single_precision=True)).outcomes[model.name].status
        == "leak"
    )
