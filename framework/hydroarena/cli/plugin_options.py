"""The option that every command has for loose plugins, and their loading."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from hydroarena.cli.options import OptionGroup, note, option

if TYPE_CHECKING:
    from hydroarena.sdk.registry import Registry

PLUGIN: OptionGroup = {
    "plugin": option(list[Path], "FILE.py", "A loose plugin file. May be repeated."),
}


def registry_with(files: Iterable[str | Path]) -> "Registry":
    """The installed plugins and these files. Any that were skipped are named."""
    from hydroarena.sdk.registry import load_registry

    registry = load_registry([Path(file) for file in files])
    for problem in registry.problems:
        note(problem)
    return registry
