"""A stored study reads newer data by the rule that it was made with."""

import io
import json

import pandas as pd
import pytest
from typer.testing import CliRunner

import hydroarena
from hydroarena.cli import app
from hydroarena.publish.tracking.pyfunc import ChosenModel
from hydroarena.study.study_file import settings_from

DAYS = pd.date_range("2000-01-01", "2012-12-31", name="date")
FLOW = pd.Series(10.0 + DAYS.month + DAYS.year % 3, DAYS, name="flow")
NEWER = FLOW.drop(pd.Timestamp("2012-12-10"))


@pytest.mark.parametrize(("first_release", "origin"), [(False, "2012-12"), (True, "2012-11")])
def test_only_the_first_releases_folders_need_every_day(tmp_path, first_release, origin):
    FLOW[:"2011"].to_csv(tmp_path / "flow.csv")
    NEWER.to_csv(tmp_path / "newer.csv")
    out = tmp_path / "out"
    options = {"models": "persistence", "trials": 1, "jobs": 1, "no_tracking": True}
    hydroarena.compare(tmp_path / "flow.csv", resample="monthly", out=out, **options)
    if first_release:
        manifest = json.loads((out / "manifest.json").read_text())
        del manifest["settings"]["max_missing"]
        (out / "manifest.json").write_text(json.dumps(manifest))
        lines = (out / "study.toml").read_text().splitlines(keepends=True)
        (out / "study.toml").write_text("".join(s for s in lines if "max-missing" not in s))
    done = CliRunner().invoke(app, ["forecast", str(out), "--data", str(tmp_path / "newer.csv")])
    assert pd.read_csv(io.StringIO(done.stdout)).origin[0] == f"{origin}-01"
    assert ChosenModel(out).predict(NEWER).origin[0] == pd.Timestamp(origin)
    assert settings_from([out / "study.toml"], {}).max_missing == (0 if first_release else 0.15)


def test_a_study_file_written_by_hand_gets_the_default(tmp_path):
    (tmp_path / "study.toml").write_text('data = "flow.csv"\nresample = "monthly"\n')
    assert settings_from([tmp_path / "study.toml"], {}).max_missing == 0.15
