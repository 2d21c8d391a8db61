"""A model's settings: its constructor's arguments, their defaults and their types."""

import inspect
import os
import typing
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import PydanticUserError, TypeAdapter, ValidationError

from hydroarena.errors import InputError, unknown
from hydroarena.sdk.forecaster import Forecaster

FILE_SETTINGS = ("weights", "checkpoint")
"""The settings of a model that may name a file or a folder."""


@dataclass(frozen=True)
class Setting:
    default: Any
    annotation: Any


def settings_of(model: type[Forecaster]) -> dict[str, Setting]:
    """Return a model's settings: its constructor's arguments, and any passed on to a base class."""
    found: dict[str, Setting] = {}
    for cls in model.__mro__[:-1]:
        if "__init__" not in vars(cls):
            continue
        parameters = list(inspect.signature(vars(cls)["__init__"]).parameters.values())[1:]
        hints = _hints(cls) | _hints(vars(cls)["__init__"])
        for p in parameters:
            if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL):
                found.setdefault(p.name, Setting(p.default, hints.get(p.name, Any)))
        if all(p.kind is not p.VAR_KEYWORD for p in parameters):
            break
    return {name: Setting(value, Any) for name, value in model.further_settings.items()} | found


def validated(model: type[Forecaster], name: str, value: Any) -> Any:
    """Convert a user's value for a setting to the model's annotated type, or raise InputError."""
    settings = settings_of(model)
    if name not in settings:
        raise unknown(f"{model.name} setting", name, [*settings, "transform"])
    try:
        return TypeAdapter(settings[name].annotation).validate_python(value)
    except PydanticUserError:  # a type that pydantic does not know is the model's own affair
        return value
    except ValidationError as error:
        raise InputError(
            f'The setting "{name}" of {model.name} cannot be {value!r}: {reason(error)}.'
        ) from None


def file_stamps(settings: Iterable[tuple[str, Any]]) -> Iterator[tuple[str, int, int]]:
    """Yield the name, size and modification time of the weights files that these settings point to.

    A job is thus run again when the weights that it read have been replaced.
    """
    for name, value in settings:
        if name in FILE_SETTINGS and isinstance(value, str) and os.path.exists(value):  # noqa: PTH110
            path = Path(value)
            for file in sorted(path.iterdir()) if path.is_dir() else [path]:
                if file.is_file():
                    yield file.name, file.stat().st_size, file.stat().st_mtime_ns


def reason(error: ValidationError) -> str:
    text = error.errors()[0]["msg"].removeprefix("Value error, ").rstrip(".")
    return text.replace("Input should", "it should").replace("Field required", "it is incomplete")


def plain(value: Any) -> Any:
    """Convert a value for JSON. NaN and infinity become None, and unknown objects become text."""
    if isinstance(value, np.generic | np.ndarray | pd.Series | pd.Index):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return value if np.isfinite(value) else None
    return value if value is None or isinstance(value, str | int) else repr(value)


def _hints(owner: Any) -> dict[str, Any]:
    try:
        return typing.get_type_hints(owner, include_extras=True)
    except (NameError, TypeError, AttributeError):
        return {}
