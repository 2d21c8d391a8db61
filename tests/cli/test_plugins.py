import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import leaky
from records import hydroarena, river


def test_check_fails_a_file_of_leaking_models_and_says_where():
    done = hydroarena("plugins", "check", leaky.__file__)
    assert done.returncode == 1
    assert done.stdout.count("FAIL look-ahead") == len(leaky.LEAKY)


@pytest.mark.parametrize("name", ["sarima", "../up", "two words"])
def test_new_refuses_a_name_that_cannot_work(tmp_path, name):
    done = hydroarena("plugins", "new", name, cwd=tmp_path)
    assert done.returncode == 2 and not list(tmp_path.iterdir())


@pytest.mark.slow
@pytest.mark.thorough
def test_a_new_plugin_installs_passes_its_tests_and_reaches_the_board(tmp_path):
    assert hydroarena("plugins", "new", "my-model", cwd=tmp_path).returncode == 0
    subprocess.run([sys.executable, "-m", "pytest", "-q"], cwd=tmp_path / "my-model", check=True)
    uv = shutil.which("uv") or os.environ.get("UV")
    pip = (
        [uv, "pip", "install", "--python", sys.executable]
        if uv
        else [sys.executable, "-m", "pip", "install"]
    )
    subprocess.run([*pip, "--target", "site", "./my-model"], cwd=tmp_path, check=True)
    user = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(tmp_path / "site")}}
    assert "my-model" in hydroarena("plugins", "list", **user).stdout
    assert hydroarena("plugins", "check", "my-model", **user).returncode == 0
    river().to_csv(tmp_path / "flow.csv")
    assert (
        hydroarena("run", "flow.csv", "--models", "my-model", "--no-tracking", **user).returncode
        == 0
    )
    board = pd.read_csv(Path(tmp_path, "results/flow/leaderboard.csv"), index_col="model")
    assert board.skill["my-model"] > 0
