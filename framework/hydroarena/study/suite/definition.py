"""Reads a suite's file. Each `[study.NAME]` is a study, and the settings above them are shared."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hydroarena.errors import InputError, unknown
from hydroarena.study.settings import Settings
from hydroarena.study.study_file import anchored, is_study_file, read_toml

_BUNDLED = Path(__file__).parent
_NAME = re.compile(r"\w([\w.-]{0,58}\w)?")  # it names a folder
# Were the models to differ between studies, the standings would compare unlike with unlike.
_SHARED_ONLY = ("models", "plugin")
_DECIDED = ("name", "out", "skip_unsuited")


@dataclass(frozen=True)
class SuiteStudy:
    name: str
    settings: dict[str, Any]
    """The study's own settings, merged over the suite's shared ones."""
    hash: str | None


@dataclass(frozen=True)
class Suite:
    file: Path
    name: str
    version: str
    description: str
    models: list[str]
    plugins: list[str]
    studies: list[SuiteStudy]


def read_suite(source: str) -> Suite:
    """Read a suite from the path of a TOML file, or from the name of a bundled suite."""
    path = Path(source).expanduser()
    if not is_study_file(path):
        bundled = {file.stem: file for file in _BUNDLED.glob("*.toml")}
        if source not in bundled:
            raise InputError(f"{unknown('suite', source, bundled)} Or give a .toml file.")
        path = bundled[source]
    if not path.is_file():
        raise InputError(f"{path}: there is no such suite file. Check the path.")
    values = read_toml(path)
    try:
        return _suite(path, anchored(path.resolve().parent, values))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _suite(path: Path, shared: dict[str, Any]) -> Suite:
    name = _as_name(shared.pop("name", re.sub(r"[^\w.-]+", "-", path.stem).strip(".-")), "suite")
    version, description = str(shared.pop("version", 1)), str(shared.pop("description", ""))
    tables = shared.pop("study", None)
    if not (isinstance(tables, dict) and tables and all(type(t) is dict for t in tables.values())):
        raise InputError(
            'A suite needs a table for each study, such as [study.river] with data = "flow.csv" '
            "below it."
        )
    if len({key.casefold() for key in tables}) < len(tables):
        raise InputError("Two studies' names differ only in case, and may not share a folder.")
    line_up = Settings.of({key: shared.pop(key, None) for key in _SHARED_ONLY})
    studies = [_study(_as_name(key, "study"), table, shared, path) for key, table in tables.items()]
    return Suite(path, name, version, description, line_up.models, line_up.plugin, studies)


def _study(name: str, table: dict[str, Any], shared: dict[str, Any], path: Path) -> SuiteStudy:
    own = anchored(path.resolve().parent, table)
    values = shared | own
    pinned = values.pop("hash", None)
    try:
        for key in (key for key in _SHARED_ONLY if key in own):
            raise InputError(f'All studies have the same models. Move "{key}" above the tables.')
        for key in (key for key in _DECIDED if key in values):
            raise InputError(f'The suite decides "{key.replace("_", "-")}". Leave it out.')
        if not isinstance(pinned, str | None):
            raise InputError("Put its hash in quotes.")
        data = Settings.of(values).data
        if not data or any(map(is_study_file, data)):
            raise InputError('Name its data files, with a line such as: data = "flow.csv"')
        if "model" in shared and "model" in own:
            values["model"] = Settings.of({"model": shared["model"]}).model | own["model"]
    except InputError as error:
        raise InputError(f"[study.{name}]: {error}") from None
    return SuiteStudy(name, values | {"data": data}, pinned)


def _as_name(name: object, kind: str) -> str:
    if not isinstance(name, str) or not _NAME.fullmatch(name):
        raise InputError(
            f"{name!r} cannot name a {kind}. Use up to 60 letters, digits and hyphens."
        )
    return name
