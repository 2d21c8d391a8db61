"""Finds the modules that a plugin's code imports, without importing them."""

import ast
import dis
import hashlib
import sys
import types
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder
from importlib.metadata import PackageNotFoundError, packages_distributions, version
from importlib.util import find_spec, resolve_name
from pathlib import Path
from typing import NamedTuple

from hydroarena.sdk.registry import is_installed

LIBRARIES = ("numpy", "pandas", "scipy", "scikit-learn", "statsmodels", "arch", "numba", "optuna")
# These import names are covered by the harness's digest, or cannot change a number.
COVERED = {*LIBRARIES, "sklearn", "llvmlite", "hydroarena", "pydantic", "filelock"}
COVERED |= sys.stdlib_module_names


class Import(NamedTuple):
    """An imported module, with the version or source hash that it has on this machine."""

    name: str
    by_version: bool
    """True for a third-party library, identified by version. A plugin's own modules go by source.
    """
    optional: bool
    """True if it is imported inside a `try`, so that the code may run without it."""
    stamp: str | None
    """The module's version or source hash. None if there is no such module."""


def source_of(file: Path) -> bytes:
    return file.read_bytes().replace(b"\r\n", b"\n")


def stamp_of(name: str, by_version: bool) -> str | None:
    if not (file := _locate(name)):
        return None
    if by_version:
        with suppress(PackageNotFoundError, KeyError):
            return str(sorted({version(d) for d in _distributions()[name.partition(".")[0]]}))
    return hashlib.sha256(source_of(file)).hexdigest()[:32]


def closure(
    name: str, seen: set[object], family: str = "", optional: bool = False
) -> Iterator[Import]:
    """Yield a module, its parent packages, and all they import.

    `family` is the plugin's package.
    """
    top, parent = name.partition(".")[0], name.rpartition(".")[0]
    if not top or (name, optional) in seen:
        return
    seen.add((name, optional))
    if top in COVERED:
        return
    if parent:
        yield from closure(parent, seen, family, optional)
    file = _locate(name)
    by_version = bool(file and family != top and is_installed(file))
    yield Import(name, by_version, optional, stamp_of(name, by_version))
    if file and file.suffix == ".py" and not by_version:
        package = name if file.stem == "__init__" else parent
        for imported, guarded in _imported_by_source(source_of(file), package):
            yield from closure(imported, seen, family, optional or guarded)


def libraries_of(classes: Iterable[type]) -> list[str]:
    """List the modules of our numerical libraries that these classes' source files import."""
    seen: set[object] = set()  # `closure` notes there the libraries that it does not yield
    for module in {cls.__module__ for cls in classes} - {"__main__"}:
        list(closure(module, seen, module.partition(".")[0]))
    names = {entry[0] for entry in seen if isinstance(entry, tuple)}
    return sorted(name for name in names if name.partition(".")[0] in (*LIBRARIES, "sklearn"))


def imported_by_code(code: types.CodeType, package: str) -> Iterator[str]:
    """Yield the modules that a function imports, from its bytecode: a notebook's has no file."""
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for position, step in enumerate(steps):
        if step.opname == "IMPORT_NAME":
            level, members = (earlier.argval for earlier in steps[position - 2 : position])
            yield from _absolute("." * level + step.argval, members or (), package)
    if {"import_module", "__import__"} & set(code.co_names):
        yield from (text for text in code.co_consts if isinstance(text, str))


@cache
def _imported_by_source(source: bytes, package: str) -> list[tuple[str, bool]]:
    """List the modules that a file imports anywhere, each with whether it is inside a `try`."""
    try:
        tree = ast.parse(source)
    except SyntaxError:
        return []
    by_call = b"import_module" in source or b"__import__" in source
    nodes = list(ast.walk(tree) if by_call else _statements(tree))
    guarded = {inner for node in nodes if isinstance(node, ast.Try) for inner in ast.walk(node)}
    return [(name, node in guarded) for node in nodes for name in _imported_by(node, package)]


def _statements(tree: ast.AST) -> list[ast.AST]:
    """List a tree's nodes as `ast.walk` does, but skip expressions, which are most of them."""
    nodes = [tree]
    for node in nodes:
        nodes += (inner for inner in ast.iter_child_nodes(node) if not isinstance(inner, ast.expr))
    return nodes


def _imported_by(node: ast.AST, package: str) -> list[str]:
    match node:
        case ast.Import(names):
            return [alias.name for alias in names]
        case ast.ImportFrom(module, names, level):
            return _absolute("." * level + (module or ""), [a.name for a in names], package)
        case ast.Call(ast.Name(called) | ast.Attribute(_, called), [ast.Constant(str(name)), *_]):
            return _absolute(name, [], package) if called in ("import_module", "__import__") else []
    return []


def _absolute(module: str, members: list[str] | tuple[str, ...], package: str) -> list[str]:
    try:
        base = resolve_name(module, package)
    except ImportError:
        return []
    return [base, *(f"{base}.{member}" for member in members)]


def _locate(name: str) -> Path | None:
    origin = getattr(sys.modules.get(name), "__file__", None) or getattr(_spec(name), "origin", "")
    return Path(origin) if origin and Path(origin).is_file() else None


def _spec(name: str) -> ModuleSpec | None:
    parent, _, child = name.rpartition(".")
    if not parent:
        with suppress(ValueError, ImportError):
            return find_spec(name)
        return None
    # A folder without __init__.py is a package too, which may lie in several places.
    folders = getattr(_spec(parent), "submodule_search_locations", None)
    if not (folders := list(folders or ())):
        return None
    found = PathFinder.find_spec(child, folders)
    if found and found.origin is None:  # as it stands, it would be looked up on sys.path
        found = ModuleSpec(name, None)
        found.submodule_search_locations = [str(Path(folder, child)) for folder in folders]
    return found


_distributions = cache(packages_distributions)
