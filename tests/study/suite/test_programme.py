"""A suite's file, to the settings of its studies. No job runs here."""

from dataclasses import replace

import pytest

from hydroarena import InputError
from hydroarena.data.load import load
from hydroarena.sdk.registry import load_registry
from hydroarena.study.planning.plan import Plan
from hydroarena.study.settings import Settings
from hydroarena.study.suite.definition import read_suite
from hydroarena.study.suite.programme import programme_of
from records import basin, river

RIVER = '[study.river]\ndata = "flow.csv"\n'
MODEL = "from hydroarena import Forecaster\nclass Mine(Forecaster):\n    name = '{}'\n"


@pytest.fixture
def programme(tmp_path):
    river().round(3).to_csv(tmp_path / "flow.csv")

    def made(text, ahead=1, **given):
        (tmp_path / "lab.toml").write_text(text)
        return programme_of(read_suite(str(tmp_path / "lab.toml")), given, ahead=ahead)

    return made


def pinned(programme, text):
    (note,) = programme(text).notes
    return text + note.partition("Add there: ")[2]


def test_the_hash_covers_units_in_any_spelling_and_an_older_hash_is_accepted(programme, tmp_path):
    def save(name):
        river().round(3).rename(name).to_csv(tmp_path / "flow.csv")

    without_units = pinned(programme, RIVER)
    save("flow (m3/s)")
    (note,) = programme(without_units).notes
    assert "does not pin its units" in note
    text = pinned(programme, RIVER)
    save("flow (cumecs)")
    assert programme(text).notes == []
    save("flow (cfs)")
    with pytest.raises(InputError, match="Its data has changed"):
        programme(text)


def test_version_1_of_the_standard_suite_has_the_data_and_budget_it_was_published_with():
    suite = read_suite("standard-1")
    assert programme_of(suite, {"models": "sma"}).notes == []
    budgets = {(s.settings["horizon"], s.settings["trials"]) for s in suite.studies}
    assert (suite.version, budgets) == ("1", {(3, 10)})
    hashes = [study.hash[:6] for study in suite.studies]
    assert hashes == ["5037e7", "e23ab0", "3182d8", "356415", "d409d8"]


def test_version_2_adds_a_season_that_every_model_is_offered():
    first, second = read_suite("standard-1"), read_suite("standard")
    assert second.version == "2" and second.studies[:-1] == first.studies
    only = replace(second, studies=second.studies[-1:])
    found = programme_of(only, {}, ahead=3)
    settings = Settings.of(found.studies["season"])
    (task,) = Plan(load(settings.data, settings, {}), settings, load_registry())
    assert found.notes == []
    assert {"persistence", "sarima+mlp", "rf", "pcr"} < {c.name for c in task.contestants}


@pytest.mark.parametrize(
    "change",
    [
        lambda flow: flow + 0.001 * (flow.index == flow.index[101]),
        lambda flow: flow.shift(1, "MS"),
        lambda flow: flow.iloc[:-1],
    ],
)
def test_changed_data_is_refused_and_another_format_is_not(programme, tmp_path, change):
    text, flow = pinned(programme, RIVER), river().round(3)
    flow.to_csv(tmp_path / "flow.csv", sep=";", decimal=",", lineterminator="\r\n")
    assert programme(text).notes == []
    change(flow).to_csv(tmp_path / "flow.csv")
    with pytest.raises(InputError, match=r"lab.toml: \[study.river\]: Its data has changed"):
        programme(text)


def test_the_hash_notices_days_of_an_input_that_leave_the_month_as_it_was(programme, tmp_path):
    days = basin()
    days.to_csv(tmp_path / "flow.csv")
    text = pinned(programme, RIVER + 'target = "flow"\ninputs = "precip"\nresample = "monthly"\n')
    days.iloc[:31, 0] = days.iloc[30::-1, 0].to_numpy()
    days.to_csv(tmp_path / "flow.csv")
    with pytest.raises(InputError, match="has changed"):
        programme(text)


def test_a_studys_settings_win_over_the_shared_ones_and_flags_over_both(programme):
    shared = "trials = 3\nseed = 4\ntimeout = 5\n[model.sma]\nwindow = 2\n"
    own = "seed = 7\n[study.river.model.ses]\nalpha = 0.5\n"
    settings = programme(shared + RIVER + own, timeout=9).studies["river"]
    assert [settings[key] for key in ("trials", "seed", "timeout")] == [3, 7, 9]
    assert settings["model"] == {"sma": {"window": 2}, "ses": {"alpha": 0.5}}


def test_a_folder_of_plugins_joins_the_suites_models_unless_others_are_named(programme, tmp_path):
    (tmp_path / "entries").mkdir()
    for name in "ab":
        (tmp_path / f"entries/{name}.py").write_text(MODEL.format(name))
    text = 'models = ["sma"]\nplugin = "entries"\n' + RIVER
    for named, models, entrants in [
        (None, ["sma", "a", "b"], ["a", "b"]),
        ("default,ses", ["sma", "a", "b", "ses"], ["a", "b"]),
        ("b", ["b"], ["b"]),
    ]:
        made = programme(text, models=named)
        assert (made.studies["river"]["models"], made.entrants) == (models, entrants)


def test_a_model_that_suits_no_task_is_named(programme):
    notes = programme(RIVER, models="sma,gr4j,gr4j+sma").notes
    assert notes[-1] == "Suited to none of the tasks: gr4j and gr4j+sma."


@pytest.mark.parametrize("code", ["1 / 0", MODEL.format("sma")])
def test_a_plugin_that_a_study_would_skip_is_refused(programme, tmp_path, code):
    (tmp_path / "mine.py").write_text(code)
    with pytest.raises(InputError, match=r"mine\.py.*no study was run"):
        programme(RIVER, plugin=[tmp_path / "mine.py"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('data = "flow.csv"', "needs a table for each study"),
        ('[[study]]\ndata = "flow.csv"', "needs a table for each study"),
        ("[study.river]", "Name its data files"),
        ('[study."../up"]\ndata = "flow.csv"', "cannot name a study"),
        ('name = "../up"\n' + RIVER, "cannot name a suite"),
        (RIVER + RIVER.replace("river", "RIVER"), "differ only in case"),
        (RIVER + RIVER.replace("river", "again") + "seed = 1", "counts a task once"),
        (RIVER + 'models = "sma"', 'Move "models" above'),
        (RIVER + 'out = "here"', 'decides "out"'),
        (RIVER + "hash = 12", "in quotes"),
        (RIVER + "trails = 3", r'\[study.river\].*Did you mean "trials"'),
        ("[model.sma]\nwindow = 2\n" + RIVER + "model = 3", '"model" cannot be 3'),
        ("model = 3\n" + RIVER + "[study.river.model.sma]", '"model" cannot be 3'),
    ],
)
def test_a_faulty_suite_is_told_why(programme, text, message):
    with pytest.raises(InputError, match=message):
        programme(text)


def test_what_could_not_be_ranked_is_refused_before_it_runs(programme, tmp_path):
    with pytest.raises(InputError, match="--ahead cannot be 2"):
        programme(RIVER, ahead=2)
    river().to_frame().assign(short=river()[-6:]).to_csv(tmp_path / "flow.csv")
    with pytest.raises(InputError, match="runs all of its tasks"):
        programme(RIVER + 'target = "all"')
    for source, message in [("standart", 'mean "standard"'), ("no.toml", "no such suite file")]:
        with pytest.raises(InputError, match=message):
            read_suite(source)


def test_a_plugin_that_can_change_the_others_figures_is_named(programme, tmp_path):
    (tmp_path / "mine.py").write_text(
        MODEL.format("mine")
        + "    baseline = True\nfrom hydroarena import Transform, hookimpl\n"
        + "class Same(Transform):\n    name = 'same'\n    forward = inverse = lambda s, x: x\n"
        + "@hookimpl\ndef hydroarena_transforms(): return [Same]\n"
        + "@hookimpl\ndef hydroarena_models(): return [Mine]\n"
    )
    notes = programme(pinned(programme, RIVER), plugin=[tmp_path / "mine.py"]).notes
    assert [note.rpartition(": ")[2] for note in notes] == ["same.", "mine."]
