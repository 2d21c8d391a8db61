"""Every route from a model to other code is in its fingerprint."""

import importlib
import sys
from importlib.metadata import version

import cloudpickle
import pytest

from hydroarena.study.planning.fingerprint import _framework_sources, fingerprint, imports_of

ROUTES = [
    ("import fp_ns.lib", "fp_ns/lib.py"),
    ("from fp_ns import lib", "fp_ns/lib.py"),
    ("from fp_ns.deep.lib import X", "fp_ns/deep/lib.py"),
    ("import fp_pkg.lib", "fp_pkg/__init__.py"),
    ("import fp_pkg.plain.lib", "fp_pkg/plain/lib.py"),
    ("import importlib; importlib.import_module('fp_ns.lib')", "fp_ns/lib.py"),
]


@pytest.fixture
def write(tmp_path, monkeypatch):
    def write(name, text):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
        importlib.invalidate_caches()

    monkeypatch.syspath_prepend(tmp_path)
    for name in {"fp_pkg/lib.py", "fp_ns/other.py", *(file for _, file in ROUTES)}:
        write(name, "X = 1")
    yield write
    for name in [name for name in sys.modules if name.startswith("fp_")]:
        if name in cloudpickle.list_registry_pickle_by_value():
            cloudpickle.unregister_pickle_by_value(sys.modules[name])
        del sys.modules[name]


def in_notebook(source):
    exec(source, scope := {"__name__": "__main__"})
    return scope["Model"]


@pytest.mark.parametrize("notebook", [False, True])
@pytest.mark.parametrize(("statement", "edited"), ROUTES)
def test_an_edit_to_what_a_method_imports_counts(write, statement, edited, notebook):
    source = f"class Model:\n    def predict(self):\n        {statement}"
    write("fp_model.py", source)
    model = in_notebook(source) if notebook else importlib.import_module("fp_model").Model
    before = fingerprint(model)
    write("fp_ns/other.py", "X = 2")
    assert fingerprint(model) == before
    write(edited, "X = 2")
    assert fingerprint(model) != before


@pytest.mark.parametrize("use", ["fp_ns.deep.lib.X", "tool"])
def test_an_edit_behind_a_notebooks_global_counts(write, use):
    write("fp_ns/deep/lib.py", "class Tool: pass")
    opening = "import fp_ns.deep.lib\ntool = fp_ns.deep.lib.Tool()\n"
    model = in_notebook(f"{opening}class Model:\n    def predict(self):\n        return {use}")
    before = fingerprint(model)
    write("fp_ns/deep/lib.py", "class Tool: X = 2")
    assert fingerprint(model) != before


def test_an_installed_library_counts_by_its_version():
    model = in_notebook("from rich.table import Table\nclass Model:\n def f(self): Table")
    assert {module.stamp for module in imports_of([model])} == {str([version("rich")])}


def test_values_in_memory_count_where_a_class_is_sent_by_value(write):
    write("fp_model.py", "K = 1\nclass Model:\n    n = 1\n    def predict(self):\n        return K")
    module = importlib.import_module("fp_model")
    cloudpickle.register_pickle_by_value(module)
    prints = [fingerprint(module.Model)]
    for owner, name in ((module, "K"), (module.Model, "n")):
        setattr(owner, name, 2)
        prints.append(fingerprint(module.Model))
    assert len(set(prints)) == 3


def test_the_same_code_run_twice_has_one_fingerprint():
    source = """
import dataclasses, functools, numba
@dataclasses.dataclass
class Options:
    n: int = 3
OPTIONS, kernel, cached = Options(), numba.njit(lambda: 1), functools.cache(lambda: 2)
class Model:
    def predict(self):
        return OPTIONS.n + kernel() + cached()
"""
    same, again, edited = map(in_notebook, (source, source, source.replace(": 1)", ": 5)")))
    assert fingerprint(same) == fingerprint(again) != fingerprint(edited)


def test_every_folder_of_the_framework_counts_except_presentation(tmp_path):
    names = ["evaluation/contest/job.py", "new/folder/a.py", "weather/balance.py", "publish/a.py"]
    for name in names:
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).write_text(name)
    assert _framework_sources(tmp_path) == [name.encode() for name in names[:3]]
