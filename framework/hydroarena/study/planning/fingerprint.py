"""Digests of the code that a job runs, so that an edit recomputes exactly the jobs it touches.

The libraries' hashers do not serve. `joblib.hash` and `dask.tokenize` pickle an importable class by
its name, and so miss an edit to it. A cloudpickle of a notebook's class holds a random identifier
and the cell's file name, and so changes when the code has not. None follows a method's imports.
"""

import ast
import hashlib
import sys
import types
import uuid
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib.machinery import PathFinder
from importlib.metadata import PackageNotFoundError, packages_distributions, version
from importlib.util import resolve_name
from pathlib import Path
from typing import Any

import cloudpickle

import hydroarena
from hydroarena.sdk.registry import is_installed

LIBRARIES = ("numpy", "pandas", "scipy", "scikit-learn", "statsmodels", "arch", "numba", "optuna")
_HARNESS = ("calendars.py", "drought", "evaluation", "sdk")
# These import names are covered by `harness_digest`, or cannot change a number.
_COVERED = {*LIBRARIES, "sklearn", "llvmlite", "hydroarena", "pydantic", "filelock"}
_COVERED |= sys.stdlib_module_names


def digest(*parts: object) -> str:
    state = hashlib.sha256()
    for part in parts:
        data = part if isinstance(part, bytes) else repr(part).encode()
        state.update(len(data).to_bytes(8) + data)
    return state.hexdigest()[:32]


def library_versions() -> dict[str, str]:
    return {name: version(name) for name in LIBRARIES}


@cache
def harness_digest() -> str:
    root = Path(hydroarena.__file__).parent
    files = [f for part in _HARNESS for f in (root / part, *sorted((root / part).rglob("*.py")))]
    return digest(library_versions(), *(_source(file) for file in files if file.is_file()))


def fingerprint(item: object) -> str:
    """Of a plugin's files and its live code: a notebook may hold a module that was since edited."""
    return digest(*_describe(item, set()))


def _source(file: Path) -> bytes:
    return file.read_bytes().replace(b"\r\n", b"\n")


def _describe(item: Any, seen: set[object]) -> Iterator[object]:
    """All that determines how an object behaves."""
    if isinstance(item, types.ModuleType):
        yield from _module(item.__name__, seen)
    elif isinstance(item, type | types.FunctionType):
        if item not in seen:
            seen.add(item)
            yield from _definition(item, seen)
    elif isinstance(item, types.CodeType):
        yield item.co_code, item.co_names
        yield from _describe(item.co_consts, seen)
    elif isinstance(item, classmethod | staticmethod):
        yield from _describe(item.__func__, seen)
    elif isinstance(item, property):
        yield from _describe(item.fget, seen)
    elif isinstance(item, list | tuple | dict):
        yield type(item).__name__, len(item)
        for member in item.items() if isinstance(item, dict) else item:
            yield from _describe(member, seen)
    elif isinstance(item, set | frozenset):
        yield sorted(map(repr, item))
    elif item is None or isinstance(item, str | bytes | int | float):
        yield item
    else:
        try:
            yield cloudpickle.dumps(item)
        except Exception:
            yield uuid.uuid4()  # what cannot be compared is never taken from the cache


def _definition(item: Any, seen: set[object]) -> Iterator[object]:
    """A class or function: by its module's files if those define it, else by its live code."""
    module = item.__module__ or "builtins"
    yield item.__qualname__
    if module.partition(".")[0] in _COVERED:
        return
    home = sys.modules.get(module)
    on_file = Path(getattr(home, "__file__", None) or "").is_file()
    if module != "__main__" and on_file and getattr(home, item.__qualname__, None) is item:
        yield from _module(module, seen)
        if isinstance(item, type):
            yield from _describe(item.__bases__, seen)
            methods = [m for m in vars(item).values() if isinstance(m, types.FunctionType)]
            yield from _describe([method.__code__ for method in methods], seen)
    elif isinstance(item, type):
        yield from _describe(item.__bases__, seen)
        members = {
            name: member
            for name, member in vars(item).items()
            if not name.startswith(("__", "_abc")) or isinstance(member, types.FunctionType)
        }
        yield from _describe(members, seen)
    else:
        cells = []
        for cell in item.__closure__ or ():
            with suppress(ValueError):  # a cell that was never assigned
                cells.append(cell.cell_contents)
        used = {n: item.__globals__[n] for n in _names(item.__code__) if n in item.__globals__}
        parts = [item.__code__, item.__defaults__, item.__kwdefaults__, cells, used]
        yield from _describe(parts, seen)


def _names(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _names(constant)


def _module(name: str, seen: set[object], family: str | None = None) -> Iterator[object]:
    """A module's source and all that it imports, or the version of another's library."""
    top = name.partition(".")[0]
    if name in seen or top in _COVERED or not (file := _locate(name)):
        return
    seen.add(name)
    if family not in (None, top) and is_installed(file):
        with suppress(PackageNotFoundError):
            yield top, [version(distribution) for distribution in _distributions().get(top, [])]
        return
    yield (source := _source(file))
    if file.suffix == ".py":
        package = name if file.stem == "__init__" else name.rpartition(".")[0]
        for imported in _imports(source, package):
            yield from _module(imported, seen, family or top)


@cache
def _imports(source: bytes, package: str) -> list[str]:
    """The names that a file imports, in its functions too."""
    names = []
    with suppress(SyntaxError):
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                names += [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom) and (package or not node.level):
                base = resolve_name("." * node.level + (node.module or ""), package)
                names += [base, *(f"{base}.{alias.name}" for alias in node.names)]
    return names


def _locate(name: str) -> Path | None:
    """A module's file, found without importing it."""
    origin = getattr(sys.modules.get(name), "__file__", None)
    if origin is None:
        parent, _, child = name.rpartition(".")
        home = _locate(parent) if parent else None
        if parent and (home is None or home.stem != "__init__"):
            return None
        spec = PathFinder.find_spec(child, [str(home.parent)] if home else None)
        origin = spec.origin if spec else None
    return Path(origin) if origin and Path(origin).is_file() else None


_distributions = cache(packages_distributions)
