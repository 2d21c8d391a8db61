"""A new kind of side table is one class, which the audit, the job key and storage all pick up."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from contest import built_in, contest
from hydroarena import Forecaster, History, compare
from hydroarena.sdk.dated import Dated
from hydroarena.study.planning import plan
from hydroarena.study.storage.stored import StoredStudy
from records import river
from releases import Releases

FLOW = river(150)
PLANNED = (FLOW + 1).rename("release").to_frame()


class Honest(Forecaster):
    name, transform = "follows", "none"

    def predict(self, history, horizon):
        first = history.dates_ahead(np.array([-1]), 1)[0, 0]
        return np.full(horizon, history.side("releases")[:first].iloc[-1])


class ReadsBeyondTheCut(Honest):
    def predict_many(self, history, origins, horizon):
        return np.full((len(origins), horizon), history.side("releases").iloc[-1])


class ReadsBeyondItsStep(Honest):
    def predict(self, history, horizon):
        return np.full(horizon, history.side("releases").iloc[-1])


@pytest.fixture
def releases(monkeypatch):
    source_of, given = plan.source_of, {"table": PLANNED, "dam": "upper"}

    def with_releases(*arguments):
        table = Releases(Dated.of(given["table"]), given["dam"])
        return replace(source_of(*arguments), tables=(table,))

    monkeypatch.setattr(plan, "source_of", with_releases)
    return given


def test_the_audit_cuts_and_alters_it(releases):
    honest = contest(FLOW, Honest, horizon=2)
    assert list(honest.tested("follows")) == list(PLANNED.release[-30:])
    for model, cause in ((ReadsBeyondTheCut, "differs from"), (ReadsBeyondItsStep, "beyond the")):
        outcome = contest(FLOW, model, horizon=2).outcomes["follows"]
        assert outcome.status == "leak" and cause in outcome.message


def test_each_of_its_values_is_part_of_the_job_key(releases):
    def key():
        return contest(FLOW, models="persistence").plan.digest

    keys = [key(), key()]
    for change in ({"dam": "lower"}, {"table": PLANNED + 1e-9}, {"table": PLANNED.shift(1, "MS")}):
        releases |= change
        keys.append(key())
    assert keys[0] == keys[1] and len(set(keys)) == 4


def test_the_result_folder_keeps_it(releases, tmp_path):
    compare(FLOW, models="persistence", out=tmp_path, no_tracking=True, jobs=1)
    (stored,) = StoredStudy(tmp_path)
    (table,) = stored.source.tables
    assert table.dam == "upper" and table.view().to_dict() == PLANNED.release.to_dict()


def test_a_hybrids_second_model_and_a_stratums_path_get_it(releases, monkeypatch):
    monkeypatch.setitem(built_in().models, "follows", Honest)
    monkeypatch.setattr(Honest, "stratifiable", True)
    run = contest(FLOW, models="follows,sma+follows", horizon=3, strata="wet=1-4", trials=1)
    assert {run.outcomes[name].status for name in ("sma+follows", "follows@wet")} == {"ok"}


def test_a_plugin_may_still_replace_the_fields_of_a_history():
    days = pd.DataFrame({"flow": 1.0}, pd.date_range(FLOW.index[0], "1982-06-30"))
    history = replace(History.of(FLOW), days=days, station="Weir").until(11)
    doubled = replace(history, target=2 * history.target)
    assert list(doubled.values) == list(2 * FLOW[:12]) and doubled.station == "Weir"
    assert len(doubled.days) == 365 and doubled.target.index.freq == "MS"


def test_a_pickled_history_holds_nothing_after_its_origin():
    whole = History.of(river(5000))
    assert len(pickle.dumps(whole.until(9))) < 0.05 * len(pickle.dumps(whole))
