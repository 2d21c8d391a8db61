"""Reads and writes study files. Paths in one are relative to the file."""

import os
import tomllib
from pathlib import Path
from typing import Any

import tomli_w
from charset_normalizer import from_bytes

from hydroarena.data.load import EXAMPLE
from hydroarena.errors import InputError
from hydroarena.sdk.settings import FILE_SETTINGS
from hydroarena.study.settings import Settings

_PATHS = ("data", "predictors", "plugin", "weather_forecasts", "stations", "out", "external")
# Where and how a study ran is no part of what it found. An address may also hold a password.
_LOCAL = {"jobs", "scheduler", "out", "tracking_uri", "no_tracking", "track"}
_ALWAYS_IN_0_1 = {"horizon", "test", "trials", "folds", "seed", "level", "rank_by"}
_ALWAYS = _ALWAYS_IN_0_1 | {"max_missing"}
_DEEPEST = 20


def is_study_file(source: object) -> bool:
    return isinstance(source, str | Path) and Path(source).suffix.lower() == ".toml"


def settings_from(sources: list[Any], given: dict[str, Any]) -> Settings:
    """Build settings from data files or one study file. The `given` ones override the file's."""
    if not any(map(is_study_file, sources)):
        return Settings.of({"data": sources, **given})
    if len(sources) > 1:
        raise InputError("Give one study file, or data files. A study file names its own data.")
    path = Path(sources[0])
    stored = as_made(_read(path))
    try:
        Settings.of({"index": given.get("index"), **stored})
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if not stored.get("data"):
        raise InputError(f'{path} names no data. Add a line such as: data = "flow.csv"')
    given = {key: value for key, value in given.items() if value is not None}
    return Settings.of({"name": path.stem, **stored, **given})


def as_made(values: dict[str, Any]) -> dict[str, Any]:
    """Complete stored settings with the defaults of the release that stored them.

    Release 0.1.0 stored no `max_missing`, and let a resampled period lack no step.
    """
    return {"max_missing": 0.0} | values if values.keys() >= _ALWAYS_IN_0_1 else values


def portable(settings: Settings) -> dict[str, Any]:
    """Return the settings that affect the results, with absolute paths."""
    values = settings.model_dump(mode="json", include=_ALWAYS)
    if settings.season:  # it has other defaults, so one that equals the usual default must be kept
        values["objective"] = settings.objective
    values |= settings.model_dump(mode="json", exclude_defaults=True, exclude=_LOCAL)
    ordered = {key: values[key] for key in ("name", "data") if key in values} | values
    return anchored(Path.cwd(), ordered)


def to_toml(values: dict[str, Any]) -> str:
    keyed = {key.replace("_", "-"): _without_none(value) for key, value in values.items()}
    return "# Run this study again with: hydroarena run study.toml\n" + tomli_w.dumps(keyed)


def _without_none(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_none(item) for key, item in value.items() if item is not None}
    return [_without_none(v) for v in value if v is not None] if isinstance(value, list) else value


def _read(path: Path) -> dict[str, Any]:
    if not path.is_file():
        raise InputError(f"{path}: there is no such study file. Check the path.")
    return anchored(path.resolve().parent, read_toml(path))


def read_toml(path: Path) -> dict[str, Any]:
    try:
        values = tomllib.loads(_decoded(path))
        if _depth(values) > _DEEPEST:
            raise RecursionError
    except RecursionError:
        raise InputError(
            f"{path} has more than {_DEEPEST} lists or tables inside each other. Check its [ ]."
        ) from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Text needs straight quotes, and a Windows path "
            "needs single quotes or forward slashes."
        ) from None
    return values


def _depth(value: Any) -> int:
    if not isinstance(value, dict | list):
        return 0
    return 1 + max(map(_depth, value.values() if isinstance(value, dict) else value), default=0)


def _decoded(path: Path) -> str:
    content = path.read_bytes()
    try:
        text = content.decode("utf-8-sig")
    except UnicodeDecodeError:
        # A code page cannot be told from so little text, and a wrong guess would rename a column.
        guess = from_bytes(content, cp_isolation=["utf_16", "utf_32"]).best()
        if guess is None or not guess.bom:
            raise InputError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None
        text = str(guess)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def anchored(folder: Path, values: dict[str, Any]) -> dict[str, Any]:
    """Resolve a study file's paths against its folder, and spell its keys as Python keywords."""

    def whole(path: Any) -> Any:
        if isinstance(path, list):
            return [whole(item) for item in path]
        if isinstance(path, dict):
            return {name: whole(item) for name, item in path.items()}
        if not isinstance(path, str) or path.startswith(EXAMPLE):
            return path
        return str(folder / Path(path).expanduser())

    def with_files(table: Any) -> Any:
        """Resolve a file setting only if the file exists, as it may name a model on a hub."""
        if not isinstance(table, dict):
            return table
        paths = {key: whole(value) for key, value in table.items() if key in FILE_SETTINGS}
        found = {k: v for k, v in paths.items() if isinstance(v, str) and os.path.exists(v)}  # noqa: PTH110
        return table | found

    values = {key.replace("-", "_"): value for key, value in values.items()}
    if isinstance(values.get("model"), dict):
        values["model"] = {name: with_files(table) for name, table in values["model"].items()}
    return {key: whole(value) if key in _PATHS else value for key, value in values.items()}
