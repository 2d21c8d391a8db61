import json

import pandas as pd
import pytest

from records import in_process, river, weather

SUITE = """
models = ["sma", "balance-ar", "ensemble"]
trials = 1
jobs = 1
no-tracking = true

[study.river]
data = "flow.csv"

[study.drought]
data = "weather.csv"
index = "spi"
scales = [3]
"""


@pytest.mark.slow
def test_a_scaffolded_model_gets_its_place_and_only_it_and_the_ensemble_are_computed(tmp_path):
    river().to_csv(tmp_path / "flow.csv")
    weather().to_csv(tmp_path / "weather.csv")
    (tmp_path / "lab.toml").write_text(SUITE)
    assert in_process("benchmark", "lab.toml", cwd=tmp_path).returncode == 0
    in_process("plugins", "new", "mine", cwd=tmp_path)
    options = ["--plugin", "mine/src/hydroarena_mine/__init__.py", "--out", "board.json"]
    done = in_process("benchmark", "lab.toml", *options, cwd=tmp_path)
    assert done.returncode == 0 and done.stderr.count("Computed 2 and") == 2
    assert "mine is number" in done.stdout and max(map(len, done.stdout.splitlines())) <= 80

    board = json.loads((tmp_path / "board.json").read_text("utf-8"))
    standings = pd.DataFrame(board["standings"]).set_index("model")
    assert list(standings.loc["balance-ar", ["unsuited", "failed", "missing"]]) == [1, 0, 0]
    files = tmp_path.glob("results/suite-lab/*/leaderboard.csv")
    own = pd.concat(map(pd.read_csv, files)).query("model == 'mine'")
    for name in ("skill", "crpss"):
        assert standings[name]["mine"] == pytest.approx(1 - (1 - own[name]).prod() ** 0.5)
