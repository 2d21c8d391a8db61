"""A forecast runs a study's plugin file only if it needs it, and says so."""

import json
import shutil

import pytest

from hydroarena import InputError, Results, compare
from records import in_process, river

PLUGIN = """
from pathlib import Path
import numpy as np
from hydroarena import Forecaster

Path(__file__).with_suffix(".ran").touch()

class Mine(Forecaster):
    name = "{name}"
    transform = "none"
    def predict(self, history, horizon):
        return np.full(horizon, 1234.0)
"""


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    home = tmp_path_factory.mktemp("plugins")
    files = [home / "other.py", home / "mine.py", home / "rival.py"]
    for file, name in zip(files, ("other", "mine", "gr2m"), strict=True):
        file.write_text(PLUGIN.format(name=name))
    quick = {"trials": 2, "no_tracking": True, "jobs": 1}
    compare(river(), plugin=files, models="par,mine,other,gr2m", out=home / "out", **quick)
    return home


@pytest.fixture(params=["recorded", "older folder"])
def folder(made, tmp_path, request):
    for mark in made.glob("*.ran"):
        mark.unlink()
    copy = shutil.copytree(made / "out", tmp_path / "out")
    if request.param == "older folder":
        edit(copy, lambda manifest: manifest.pop("plugin_names"))
    return copy


def edit(folder, change):
    manifest = json.loads((folder / "manifest.json").read_text())
    change(manifest)
    (folder / "manifest.json").write_text(json.dumps(manifest))


def ran(home):
    return sorted(mark.stem for mark in home.glob("*.ran"))


def test_a_model_that_needs_no_plugin_runs_none(made, folder):
    assert in_process("forecast", folder).returncode == 0
    assert list(Results.open(folder).forecast().model) == ["par"]
    assert ran(made) == []


@pytest.mark.parametrize(("model", "file"), [("mine", "mine"), ("gr2m", "rival")])
def test_only_the_needed_file_runs_and_it_is_named(made, folder, model, file):
    done = in_process("forecast", folder, "--model", model)
    assert ",1234.0," in done.stdout
    assert f'plugin {made / file}.py, for the model "{model}"' in done.stderr
    assert ran(made) == [file]


def test_a_file_inside_the_folder_runs_only_on_request(made, folder):
    inside = shutil.copy(made / "mine.py", folder / "mine.py")
    edit(folder, lambda manifest: manifest["settings"].update(plugin=[str(inside)]))
    done = in_process("forecast", folder, "--model", "mine")
    assert done.returncode == 2 and f"--plugin {inside}" in done.stderr
    with pytest.raises(InputError, match="inside the result folder"):
        Results.open(folder).forecast(model="mine")
    assert ran(folder) == []
    assert (
        ",1234.0," in in_process("forecast", folder, "--model", "mine", "--plugin", inside).stdout
    )
    assert Results.open(folder).forecast(model="mine", plugin=inside).forecast[0] == 1234
