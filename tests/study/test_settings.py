import tomllib
from typing import get_type_hints

import pytest

from contest import built_in, contest
from hydroarena import InputError
from hydroarena.study.settings import Settings
from hydroarena.study.study_file import portable, settings_from, to_toml
from records import river


@pytest.mark.parametrize(
    ("given", "meant"),
    [("0.3", 0.3), ("30%", 0.3), ("120", 120), (120.0, 120), ("2001-1", "2001-01-01")],
)
def test_the_test_period_is_a_share_a_count_or_a_date(given, meant):
    test = Settings.of({"test": given}).test
    assert test == meant and type(test) is type(meant)


def test_strata_wrap_around_the_new_year():
    strata = Settings.of({"strata": "hot=5-9,cold=11-3,odd=1,7"}).strata
    assert strata == {"hot": [5, 6, 7, 8, 9], "cold": [1, 2, 3, 11, 12], "odd": [1, 7]}


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"horizont": 3}, 'Did you mean "horizon"'),
        ({"horizon": 0}, '"horizon" cannot be 0'),
        ({"test": "soon"}, "give a share"),
        ({"test": "2001-13"}, "give a share"),
        ({"strata": "hot=5-13"}, "months from 1 to 12"),
        ({"scales": "3"}, "needs --index"),
        ({"models": "sarma"}, 'Did you mean "sarima"'),
        ({"models": "par+ses+sma"}, "two single models"),
        ({"models": "known-months"}, "does not suit"),
        ({"model": {"par": {"order": 1}}}, 'no par setting "order"'),
        ({"model": {"par": {"max_order": 0}}}, '"max_order" of par cannot be 0'),
        ({"model": {"rf": {"lags": "a"}}}, '"lags" of rf'),
        ({"transform": "cube"}, 'no transform "cube"'),
        ({"transform": "log"}, "without negative values"),
        ({"rank_by": "width"}, "rank by"),
    ],
)
def test_a_bad_setting_is_refused_by_name(given, words):
    with pytest.raises(InputError, match=words):
        contest(river() - 7, **given)


def test_every_built_in_models_annotations_can_validate_its_settings():
    for model in built_in().models.values():
        assert "name" in get_type_hints(model), model


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_flags_win_over_a_study_file_whose_paths_are_its_own(tmp_path, encoding):
    text = 'data = "flow.csv"\ntarget = "débit"\nhorizon = 3\ntrials = 5\nno-tracking = true\n'
    (tmp_path / "mine.toml").write_text(text, encoding, newline="\r\n")
    settings = settings_from([tmp_path / "mine.toml"], {"horizon": 6})
    assert (settings.horizon, settings.trials, settings.no_tracking) == (6, 5, True)
    assert (settings.name, settings.target) == ("mine", ["débit"])
    assert settings.data == [str(tmp_path.resolve() / "flow.csv")]


def test_resolved_settings_read_back_equal_and_hold_no_address(tmp_path):
    given = {
        "data": [str(tmp_path / "flow.csv")],
        "test": "2001-01",
        "strata": "a=1-3",
        "model": {"sarima+mlp": {"lags": [1, 12], "tune": {"calendar": [True]}}},
    }
    text = to_toml(portable(Settings.of(given | {"tracking_uri": "http://me:secret@127.0.0.1"})))
    assert Settings.of(tomllib.loads(text)) == Settings.of(given)
