import pytest

from hydroarena.sdk.registry import load_registry

MODEL = """
import numpy as np
from hydroarena import Forecaster, hookimpl

class Mine(Forecaster):
    name = {name!r}
    def predict(self, history, horizon):
        return np.zeros(horizon)
"""
HOOK = "\n@hookimpl\ndef {hook}():\n    return [Mine]\n"


def test_the_built_in_plugins_load_through_entry_points_without_a_problem():
    registry = load_registry()
    assert registry.problems == []
    assert {"persistence", "sarima", "gep", "rf"} <= set(registry.models)
    assert sorted(registry.hybrids) == ["gep+garch", "gr4j+boosting", "sarima+mlp", "sarima+orelm"]


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("import no_such_library", "no_such_library"),
        ("def broken(:", "SyntaxError"),
        ("raise SystemExit(3)", "SystemExit"),
        ("x = 1", "neither a @hookimpl"),
        (MODEL.format(name="sarima"), '"sarima" is in use'),
        (MODEL.format(name="ensemble"), '"ensemble" is in use'),
        (MODEL.format(name="a+b"), "needs a name"),
        (MODEL.format(name="other") + HOOK.format(hook="hydroarena_modles"), "hydroarena_modles"),
    ],
)
def test_a_broken_plugin_is_named_and_the_rest_work(tmp_path, source, words):
    (tmp_path / "bad.py").write_text(source)
    (tmp_path / "good.py").write_text(MODEL.format(name="mine"))
    registry = load_registry([tmp_path / "bad.py", tmp_path / "good.py"])
    (problem,) = registry.problems
    assert "bad.py" in problem and words in problem
    assert "mine" in registry.models
    assert registry.models["sarima"].__module__.startswith("hydroarena_plugins")


def test_a_broken_installed_plugin_does_not_hide_those_after_it(tmp_path, monkeypatch):
    for name, source in {"aaa": "1 / 0", "zzz": MODEL.format(name="mine")}.items():
        (tmp_path / f"{name}_plugin.py").write_text(source)
        info = tmp_path / f"{name}-1.0.dist-info"
        info.mkdir()
        (info / "METADATA").write_text(f"Name: {name}\nVersion: 1.0\n")
        (info / "entry_points.txt").write_text(f"[hydroarena]\n{name} = {name}_plugin\n")
    monkeypatch.syspath_prepend(tmp_path)
    registry = load_registry()
    assert registry.problems == [
        'Skipped the plugin "aaa" of aaa: ZeroDivisionError: division by zero '
        "(aaa_plugin.py, line 1)"
    ]
    assert registry.sources["models", "mine"] == "zzz" and registry.versions["zzz"] == "1.0"


def test_a_plugin_keeps_a_name_that_the_first_release_left_free(tmp_path):
    source = "from hydroarena import *\n@hookimpl\ndef hydroarena_metrics():\n"
    (tmp_path / "mine.py").write_text(
        source + "    return [Metric('pbias', len), Metric('mae', len)]"
    )
    metrics = load_registry([tmp_path / "mine.py"]).metrics
    assert metrics["pbias"].compute is len and metrics["mae"].compute is not len
