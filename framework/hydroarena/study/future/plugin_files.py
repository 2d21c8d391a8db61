"""Decides which of a study's plugin files a forecast runs.

A result folder may come from someone else, and a plugin file is a program. So a file runs only if
the forecast needs it, the user is told, and one inside the folder must be asked for by name.
"""

import os
import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from hydroarena.errors import InputError
from hydroarena.notes import coded
from hydroarena.sdk.decomposer import classes_named
from hydroarena.sdk.forecaster import Forecaster
from hydroarena.sdk.registry import ENSEMBLE, Registry, load_registry
from hydroarena.study.storage.estimators import restore
from hydroarena.study.storage.stored import StoredStudy, StoredTask

Need = tuple[str, str]
"""A plugin class that a forecast needs, as a kind and a name: ("models", "sarima")."""


def registry_for(
    study: StoredStudy,
    needs: Callable[[], set[Need]],
    given: Sequence[Path],
    note: Callable[[str], None],
    classes: Sequence[type[Forecaster]] = (),
) -> Registry:
    """Load the installed plugins, the `given` files, and those of the study's that are needed."""

    def loaded() -> Registry:
        registry = load_registry(files)
        for model in classes:
            registry.adopt(model)
        restore(study.manifest.get("adapted", {}), registry)
        return registry

    files = list(given)
    registry = loaded()
    for need in sorted(needs()) if study.plugin_files else ():
        for file in _candidates(study, need, registry):
            if _is_met(need, registry):
                break
            if not any(map(file.samefile, files)):
                _announce(file, need, study.folder, note)
                files.append(file)
                registry = loaded()
    for problem in registry.problems:
        note(problem)
    return registry


def needs_of(
    study: StoredStudy, tasks: Iterable[StoredTask], model: str | None = None, reading: bool = False
) -> set[Need]:
    """List the plugin classes needed for a named or chosen model, and for `reading` newer files."""
    needs = readers_used(study, study) if reading else set()
    for stored in tasks:
        with suppress(KeyError, InputError):  # the forecast itself says what is wrong
            for name in [model] if model else stored.in_use:
                needs |= classes_used(stored, name)
    return needs


def readers_used(study: StoredStudy, tasks: Iterable[StoredTask]) -> set[Need]:
    """List the reader plugins that read the study's data."""
    names = {note.facts["name"] for stored in tasks for note in coded(stored.notes, "reader")}
    return {("readers", name) for name in (*names, study.settings.reader) if name}


def classes_used(stored: StoredTask, model: str) -> set[Need]:
    """List the class and transform of a model, and of the models that it builds on."""
    outcome = stored.outcomes[model]
    used = {*classes_named(outcome.id.model), ("transforms", str(outcome.transform))}
    parts = filter(None, [outcome.id.base, *outcome.members])
    own = set() if model == ENSEMBLE else used
    return own.union(*(classes_used(stored, part) for part in parts))


def _candidates(study: StoredStudy, need: Need, registry: Registry) -> list[Path]:
    """List the plugin files that may provide a class, the likeliest first."""
    kind, name = need
    if (recorded := study.manifest.get("plugin_names")) is not None:
        provider = recorded.get(kind, {}).get(name)
        if provider or name not in study.manifest.get("adapted", {}):
            return [file for file in study.plugin_files if file.name == provider]
    # Older folders do not record it, and none records an adapter's file. A plugin may also replace
    # a built-in model, and then its text gives the name.
    named = re.compile(rf"""\bname\b[^=\n]*=\s*["']{re.escape(name)}["']""")
    likely = [f for f in study.plugin_files if named.search(f.read_text("utf-8", "replace"))]
    return likely if name in getattr(registry, kind) else [*likely, *study.plugin_files]


def _is_met(need: Need, registry: Registry) -> bool:
    """Say whether a class is loaded from a file or the caller.

    A file may replace an installed one.
    """
    return need in registry.sources and registry.sources[need] not in registry.versions


def _announce(file: Path, need: Need, folder: Path, note: Callable[[str], None]) -> None:
    what = f'the {need[0][:-1]} "{need[1]}"'
    if any(
        Path(whole(file)).is_relative_to(whole(folder))
        for whole in (os.path.abspath, os.path.realpath)
    ):
        raise InputError(
            f"For {what}, the study names the plugin {file}, which lies inside the result folder. "
            f"It is a program: read it, and if you trust it, add --plugin {file}."
        )
    note(f"Running the study's plugin {file}, for {what}.")
