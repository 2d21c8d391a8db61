"""The code in docs/tracking.md, run as it is printed."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from records import in_process, river

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[3]
SUBMISSION = """
import numpy as np
from hydroarena import Forecaster

class RecentMean(Forecaster):
    name = "recent-mean"

    def predict(self, history, horizon):
        return np.full(horizon, history.values[-3:].mean())
"""
LOOKS_AHEAD = """
    def predict_many(self, history, origins, horizon):
        return np.tile(np.roll(history.values, -1)[origins, None], horizon)
"""


def block(language):
    text = (ROOT / "docs/tracking.md").read_text("utf-8")
    (code,) = re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)
    return code


@pytest.mark.skipif(not shutil.which("sh"), reason="needs a POSIX shell")
@pytest.mark.thorough
def test_the_recipe_ranks_a_sound_submission_and_fails_at_a_leaking_one(tmp_path):
    def rebuild():
        path = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
        options = {"cwd": tmp_path, "env": os.environ | path, "capture_output": True, "text": True}
        return subprocess.run(["sh", "rebuild.sh"], **options)

    river().to_csv(tmp_path / "flow.csv")
    (tmp_path / "suite.toml").write_text(block("toml"))
    (tmp_path / "rebuild.sh").write_text(block("sh"))
    (tmp_path / "submissions").mkdir()
    (tmp_path / "submissions/recent-mean.py").write_text(SUBMISSION)
    built = rebuild()
    assert built.returncode == 0, built.stdout + built.stderr
    board = pd.read_csv(tmp_path / "site/leaderboard.csv", index_col="model")
    assert sorted(board.index) == ["climatology", "par", "persistence", "recent-mean", "sma"]
    assert board["job_key"].is_unique and board["data_hash"].nunique() == 1
    assert list(board["rank"]) == list(board["rmse"].round(9).rank(method="min"))
    assert b"recent-mean" in (tmp_path / "site/index.html").read_bytes()
    workflow = " ".join((ROOT / "docs/leaderboard.yml").read_text("utf-8").split())
    assert block("sh").strip() in workflow

    leaking = SUBMISSION.replace("recent-mean", "tomorrow") + LOOKS_AHEAD
    (tmp_path / "submissions/tomorrow.py").write_text(leaking)
    refused = rebuild()
    assert refused.returncode == 1
    assert "tomorrow (leak)" in refused.stdout
    assert "Computed 1 and reused 5 " in refused.stderr


@pytest.mark.thorough
def test_the_pyfunc_example_forecasts_the_months_after_its_history(tmp_path):
    in_process("demo", "--models", "par", "--trials", "2", "--jobs", "1", cwd=tmp_path)
    code = "import pandas; pandas.options.display.max_columns = 99\n" + block("python")
    ran = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True)
    assert all(f"2025-0{month}-01" in ran.stdout for month in (7, 8, 9)), ran.stderr
