"""The option --plugin, which every command has, and the loading of its files."""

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
    """Load the installed plugins and these files, and print a note on any that were skipped."""
    from hydroarena.sdk.registry import load_registry

    registry = load_registry([Path(file) for file in files])
    for problem in registry.problems:
        note(problem)
    return registry
