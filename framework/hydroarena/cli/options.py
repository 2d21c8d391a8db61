"""Helpers that all commands share: option groups, loading plugins, and printing."""

import functools
import inspect
import sys
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hydroarena.errors import printable

OptionGroup = Mapping[str, Any]

if TYPE_CHECKING:
    from hydroarena.sdk.registry import Registry


def option(kind: Any, metavar: str | None, text: str, *flags: str) -> Any:
    """Declare one option of a group. It has no default, because the settings hold the defaults."""
    return Annotated[kind | None, typer.Option(*flags, metavar=metavar, help=text)]


def accepts(*groups: OptionGroup) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Make a decorator that adds groups of options to a command.

    The command's `**options` receives only those that the user gave.
    """
    shared = {name: annotation for group in groups for name, annotation in group.items()}

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(command)
        def wrapper(**values: Any) -> None:
            command(**{k: v for k, v in values.items() if k not in shared or v not in (None, [])})

        own = inspect.signature(command, eval_str=True).parameters.values()
        parameters = [p for p in own if p.kind is not p.VAR_KEYWORD] + [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
            for name, kind in shared.items()
        ]
        wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        wrapper.__annotations__ = {p.name: p.annotation for p in parameters}
        return wrapper

    return decorate


def note(message: str) -> None:
    """Print a remark to stderr, so that it stays out of the command's result."""
    print(printable(message), file=sys.stderr)


def emit(result: str) -> None:
    """Write a command's result: unchanged to a pipe, and without control codes to a terminal."""
    sys.stdout.write(printable(result) if sys.stdout.isatty() else result)


PLUGIN: OptionGroup = {
    "plugin": option(list[Path], "FILE.py", "A loose plugin file. May be repeated."),
}


def registry_with(files: Iterable[str | Path]) -> "Registry":
    """Load the installed plugins and these files, and print a note on any that were skipped."""
    from hydroarena.sdk.registry import load_registry

    registry = load_registry([Path(file) for file in files])
    for problem in registry.problems:
        note(problem)
    return registry
