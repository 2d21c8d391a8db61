import io

import numpy as np
import pandas as pd
import pytest

from hydroarena import drought
from records import hydroarena, in_process, river, weather

QUICK = ("--trials", 2, "--no-tracking", "--jobs", 1, "--out", "out")
EXTRAS = """
import numpy as np
import pandas as pd
from hydroarena import Metric, Reader, Reading, Transform, hookimpl

class Cube(Transform):
    name = "cube-root"
    def forward(self, series): return np.cbrt(series)
    def inverse(self, series): return series ** 3

class Gauge(Reader):
    name = "gauge"
    @classmethod
    def recognizes(cls, path, head): return head.startswith("GAUGE")
    def read(self, path):
        values = [float(word) for word in path.read_text().split()[1:]]
        dates = pd.date_range("1970", periods=len(values), freq="MS")
        return [Reading(pd.DataFrame({"flow": values}, dates))]

@hookimpl
def hydroarena_transforms(): return [Cube]
@hookimpl
def hydroarena_readers(): return [Gauge]
@hookimpl
def hydroarena_metrics():
    return [Metric("worst", lambda s: np.abs(s.forecast - s.observed).max())]
"""


def table(done):
    assert done.returncode == 0, done.stderr
    return pd.read_csv(io.StringIO(done.stdout), parse_dates=["origin", "date"])


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    river().rename("=[b]flow").to_csv(folder / "river.csv")
    river(250).rename("=[b]flow")[100:].to_csv(folder / "newer.csv")
    models = "par,ses,par+orelm,ensemble"
    return folder, hydroarena(
        "run", "river.csv", "--models", models, "--horizon", 3, *QUICK, cwd=folder
    )


def test_a_run_ends_with_a_narrow_leaderboard_a_recommendation_and_the_folder(study):
    folder, done = study
    assert done.returncode == 0 and "Warning" not in done.stderr
    assert max(map(len, done.stdout.splitlines())) <= 80
    board = pd.read_csv(folder / "out" / "leaderboard.csv")
    assert all(model in done.stdout for model in board.model)
    assert f"Use {board.model[board.chosen].iloc[0]}: " in done.stdout
    assert "=[b]flow at river" in done.stdout and "Results: out" in done.stdout
    assert set(board.target) == {"'=[b]flow"}


def test_the_forecast_continues_the_whole_record(study):
    ahead = table(in_process("forecast", "out", "--model", "climatology", cwd=study[0]))
    assert list(ahead.date.astype(str)) == ["1990-01-01", "1990-02-01", "1990-03-01"]
    assert list(ahead.forecast) == pytest.approx([river()[month::12].mean() for month in range(3)])
    assert ((ahead.lower < ahead.forecast) & (ahead.forecast < ahead.upper)).all()


def test_a_newer_file_moves_the_origin_and_keeps_the_older_years(study):
    arguments = ("forecast", "out", "--data", "newer.csv", "--horizon", 1)
    ahead = table(in_process(*arguments, "--model", "climatology", cwd=study[0]))
    assert list(ahead.date.astype(str)) == ["1990-11-01"]
    assert ahead.forecast[0] == pytest.approx(river(250)[10::12].mean())


def test_the_ensembles_forecast_lies_among_its_members(study):
    names = ("ensemble", "persistence", "climatology", "par", "ses", "par+orelm")
    from hydroarena.sdk.registry import load_registry
    from hydroarena.study.future.outlook import forecast_with
    from hydroarena.study.future.tuned import tuned_model
    from hydroarena.study.storage.stored import StoredStudy

    stored = StoredStudy(study[0] / "out")
    (task,), registry = stored, load_registry()
    ahead = {
        name: forecast_with(tuned_model(task, stored.settings, registry, name))[0].forecast
        for name in names
    }
    expected = sum(ahead[name] * steps for name, steps in task.outcomes["ensemble"].weights.items())
    assert list(ahead["ensemble"]) == pytest.approx(list(expected))


def test_a_drought_forecast_gives_the_chance_of_each_class(tmp_path):
    record = weather(480)
    record.iloc[-11:, 0] *= 0.4
    record.to_csv(tmp_path / "weather.csv")
    index = ("--index", "spi", "--scales", 12, "--models", "known-months")
    assert in_process("run", "weather.csv", *index, *QUICK, cwd=tmp_path).returncode == 0
    ahead = table(in_process("forecast", "out", "--horizon", 12, cwd=tmp_path))
    chances = ahead.loc[:, "p_extreme_drought":"p_extremely_wet"]
    assert chances.shape[1] == len(drought.CLASS_NAMES) and np.allclose(chances.sum(axis=1), 1)
    assert chances.p_extreme_drought.iloc[0] > 0.9
    assert chances.p_near_normal.iloc[-1] == pytest.approx(0.68, abs=0.12)


def test_a_strangers_reader_transform_and_metric_work_like_ours(tmp_path):
    (tmp_path / "extras.py").write_text(EXTRAS)
    (tmp_path / "river.dat").write_text(" ".join(["GAUGE", *map(str, river())]))
    options = ("--plugin", "extras.py", "--transform", "cube-root", "--rank-by", "worst")
    done = in_process("run", "river.dat", "--models", "par", *options, *QUICK, cwd=tmp_path)
    assert done.returncode == 0 and " worst " in done.stdout, done.stderr
    board = pd.read_csv(tmp_path / "out" / "leaderboard.csv", index_col="model")
    assert board.worst.is_monotonic_increasing
    assert board.worst["persistence"] == pytest.approx(river().diff()[192:].abs().max())


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("absent.csv", "absent.csv"),
        ("good.csv --target level", "level"),
        ("two.csv", "precip, tmean"),
        ("text.csv", "12x"),
        ("twice.csv", "1970-01"),
        ("short.csv", "too short"),
        ("good.csv --models sarma", "sarima"),
        ("two.csv --index spei", "latitude"),
        ("bad.toml", "horizn"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(tmp_path, arguments, words):
    text = river().to_csv()
    files = {
        "good.csv": text,
        "two.csv": weather().to_csv(),
        "text.csv": text + "".join(f"1990-0{month}-01,1{month}x\n" for month in range(2, 9)),
        "twice.csv": text + "1970-01-01,99\n",
        "short.csv": river(30).to_csv(),
        "bad.toml": 'data = "good.csv"\nhorizn = 3',
    }
    for name, content in files.items():
        (tmp_path / name).write_text(content)
    done = in_process("run", *arguments.split(), cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    (message,) = done.stderr.splitlines()
    assert words in message
    assert not (tmp_path / "results").exists()


def test_a_constant_record_gets_no_empty_table_of_skill(tmp_path):
    (0 * river() + 5).to_csv(tmp_path / "flow.csv")
    done = in_process("run", "flow.csv", "--models", "par", "--horizon", 2, *QUICK, cwd=tmp_path)
    assert "makes no error" in " ".join(done.stdout.split()) and "Skill by" not in done.stdout
