"""Hash the code that a job runs, so that an edit recomputes exactly the jobs that it affects.

The libraries' hashers do not serve. `joblib.hash` and `dask.tokenize` pickle an importable class by
its name, and so miss an edit to it. A cloudpickle of a notebook's class holds a random identifier
and the cell's file name, and so changes when the code has not. None follows a method's imports.
"""

import hashlib
import io
import sys
import types
import uuid
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache, cached_property, partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import cloudpickle

import hydroarena
from hydroarena.study.planning.imports import (
    COVERED,
    LIBRARIES,
    Import,
    closure,
    imported_by_code,
    source_of,
)

# Only these parts of the framework are left out of a job's key, so a new folder is in it.
_PRESENTATION = ("api.py", "cli", "publish")


def digest(*parts: object) -> str:
    state = hashlib.sha256()
    for part in parts:
        data = part if isinstance(part, bytes | memoryview) else repr(part).encode()
        state.update(len(data).to_bytes(8))
        state.update(data)
    return state.hexdigest()[:32]


def library_versions() -> dict[str, str]:
    return {name: version(name) for name in LIBRARIES}


@cache
def harness_digest() -> str:
    return digest(library_versions(), *_framework_sources(Path(hydroarena.__file__).parent))


def fingerprint(item: object) -> str:
    """Hash a plugin's files and its code in memory, as a notebook may hold an outdated module."""
    parts = _plugin(item, set())
    # Without the modules' names, as a loose file's is made from its path.
    return digest(*(part.stamp if isinstance(part, Import) else part for part in parts))


def imports_of(items: Iterable[object]) -> tuple[Import, ...]:
    """List the modules that a worker needs in the same version to run this code."""
    sent = {"__main__", *cloudpickle.list_registry_pickle_by_value()}
    seen: set[object] = set()
    parts = (part for item in items for part in _plugin(item, seen))
    return tuple(part for part in parts if isinstance(part, Import) and part.name not in sent)


def _framework_sources(root: Path) -> list[bytes]:
    files = sorted(file.relative_to(root).parts for file in root.rglob("*.py"))
    return [source_of(root.joinpath(*parts)) for parts in files if parts[0] not in _PRESENTATION]


def _plugin(item: object, seen: set[object]) -> Iterator[object]:
    """Yield what to hash for a plugin. Its own package counts by source, even where installed."""
    module = getattr(item, "__module__", None) or "__main__"
    if module != "__main__":
        yield from closure(module, seen, family=module.partition(".")[0])
    yield from _describe(item, seen)


def _describe(item: Any, seen: set[object]) -> Iterator[object]:
    """Yield everything that determines how an object behaves, for hashing."""
    if isinstance(item, types.ModuleType):
        yield from closure(item.__name__, seen)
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
    elif callable(item) and hasattr(item, "__wrapped__"):  # by numba, or a cache
        yield from _describe([item.__wrapped__, getattr(item, "targetoptions", None)], seen)
    elif isinstance(item, partial):
        yield from _describe([item.func, item.args, item.keywords], seen)
    elif isinstance(item, types.MethodType):
        yield from _describe([item.__func__, item.__self__], seen)
    elif isinstance(item, cached_property):
        yield from _describe(item.func, seen)
    elif id(item) not in seen:
        seen.add(id(item))
        yield from _describe(type(item), seen)  # a pickle only names the class
        if _is_sent(type(item).__module__) and hasattr(item, "__dict__"):
            yield from _describe(vars(item), seen)
            return
        try:
            state, code = _pickled(item)
        except Exception:
            yield uuid.uuid4()  # what cannot be compared is never taken from the cache
        else:
            yield state
            yield from _describe(code, seen)


def _pickled(item: object) -> tuple[bytes, list[object]]:
    """Pickle an object's state, and list the classes and functions inside it."""
    file, code = io.BytesIO(), list[object]()

    class Pickler(cloudpickle.Pickler):
        def persistent_id(self, part: Any) -> str | None:
            if not isinstance(part, type | types.FunctionType):
                return None
            code.append(part)
            return part.__qualname__

    Pickler(file).dump(item)
    return file.getvalue(), code


def _definition(item: Any, seen: set[object]) -> Iterator[object]:
    """Yield what to hash for a class or function: its module, and any state sent by value."""
    module = item.__module__ or "builtins"
    yield item.__qualname__
    if module.partition(".")[0] in COVERED:
        return
    home = sys.modules.get(module)
    named = module != "__main__" and getattr(home, item.__qualname__, None) is item
    if named:
        yield from closure(module, seen)
    live = not (named and getattr(home, "__file__", None)) or _is_sent(module)
    if isinstance(item, type):
        yield from _describe(item.__bases__, seen)
        members = {
            name: member
            for name, member in vars(item).items()
            if not name.startswith(("__", "_abc")) or isinstance(member, types.FunctionType)
        }
        yield from _describe(members if live else {}, seen)
    elif live:
        yield from _function(item, seen)


def _function(function: types.FunctionType, seen: set[object]) -> Iterator[object]:
    """Yield what to hash for a function: its bytecode, its values and its imports."""
    cells = []
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # a cell that was never assigned
            cells.append(cell.cell_contents)
    codes, scope = list(_codes(function.__code__)), function.__globals__
    names = dict.fromkeys(name for code in codes for name in code.co_names)
    used = {name: scope[name] for name in names if name in scope and not name.startswith("__")}
    parts = [function.__code__, function.__defaults__, function.__kwdefaults__, cells, used]
    yield from _describe(parts, seen)
    packages = [m for m in (*used.values(), *cells) if isinstance(m, types.ModuleType)]
    for package in packages:  # which grows, to follow a path such as package.folder.module
        for name in names if package.__name__.partition(".")[0] not in COVERED else ():
            if inner := sys.modules.get(f"{package.__name__}.{name}"):
                packages += [inner] * (inner not in packages)
                yield from closure(inner.__name__, seen)
    for code in codes:
        for name in imported_by_code(code, scope.get("__package__") or ""):
            yield from closure(name, seen, optional=bool(code.co_exceptiontable))


def _codes(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _codes(constant)


def _is_sent(module: str) -> bool:
    """Say whether the module's classes are sent to workers by value, as they are in memory."""
    return module == "__main__" or module in cloudpickle.list_registry_pickle_by_value()
