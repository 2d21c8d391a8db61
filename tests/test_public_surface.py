"""What programs rely on. Names may be added here, and never removed."""

import inspect
from dataclasses import fields
from pathlib import Path

import pandas as pd
import pytest
import typer

import hydroarena
from contest import built_in
from hydroarena.cli.app import app
from hydroarena.sdk import hooks
from hydroarena.sdk.settings import settings_of
from hydroarena.study.settings import Settings
from records import in_process

PINNED = Path(__file__).parent / "public_surface.txt"
each_format = pytest.mark.parametrize(
    "folder", [Path(__file__).parent / f"format_{n}" for n in (1, 2, 3)], ids=lambda path: path.name
)


def commands(group, path=()):
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from commands(command, (*path, name))
        else:
            yield " ".join((*path, name)), command


def surface():
    """A line for each public thing, with its parts."""
    for module in (hydroarena, hydroarena.drought):
        yield module.__name__, module.__all__
        for name in module.__all__:
            item = getattr(module, name)
            if inspect.isfunction(item):
                yield f"def {name}", list(inspect.signature(item).parameters)
            elif inspect.isclass(item) and name != "InputError":
                members = {*vars(item), *inspect.get_annotations(item)}
                yield f"class {name}", [member for member in members if member[0] != "_"]
    yield "hooks", [name for name in vars(hooks) if name.startswith("hydroarena_")]
    yield "settings", list(Settings.model_fields)
    for name, command in commands(typer.main.get_command(app)):
        yield f"command {name}", [o for p in command.params for o in p.opts if o.startswith("--")]
    for kind in ("transforms", "metrics", "readers"):
        yield kind, list(getattr(built_in(), kind))
    for name, model in built_in().models.items():
        yield f"model {name}", list(settings_of(model))


def test_no_public_name_flag_or_setting_has_gone():
    now = dict(surface())
    for line in PINNED.read_text().splitlines():
        thing, _, parts = line.partition(":")
        assert set(parts.split()) <= set(now[thing]), thing


def test_every_setting_is_a_flag_of_the_same_name():
    flags = set(dict(surface())["command run"])
    names = Settings.model_fields.keys() - {"data", "model"}
    assert flags == {f"--{name.replace('_', '-')}" for name in names}


@pytest.mark.parametrize("table", ["leaderboard", "scores", "forecasts"])
@each_format
def test_a_stored_folder_opens_with_all_its_columns_and_values(folder, table):
    assert table in {field.name for field in fields(hydroarena.Results)}
    exported = pd.read_csv(folder / f"{table}.csv")
    opened = getattr(hydroarena.Results.open(folder), table)
    assert [column for column in opened if column in exported] == list(exported)
    for column in exported.select_dtypes("number"):
        expected = pytest.approx(list(exported[column]), nan_ok=True)
        assert list(opened[column].astype(float)) == expected
    assert list(opened.model) == list(exported.model)


@each_format
def test_a_stored_folder_forecasts_and_its_study_file_runs(folder, tmp_path):
    assert in_process("forecast", folder).stdout.count("\n") == 3
    again = hydroarena.compare(folder / "study.toml", out=tmp_path, no_tracking=True, jobs=1)
    stored = hydroarena.Results.open(folder)
    baselines = "model in ('persistence', 'climatology') and stratum == 'all'"
    rmse = [sorted(results.leaderboard.query(baselines).rmse) for results in (again, stored)]
    assert rmse[0] == pytest.approx(rmse[1])
