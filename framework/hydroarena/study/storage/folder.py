"""Writes a result folder: one study at a time, each file whole, and never over another's file."""

import json
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from hydroarena.errors import InputError
from hydroarena.evaluation.judging.scoring import Scoreboard
from hydroarena.evaluation.outcome import Outcome
from hydroarena.study.planning.fingerprint import digest
from hydroarena.study.storage.archive import (
    FORMAT,
    READABLE_FORMATS,
    DamagedError,
    pack_outcome,
    read_outcome,
    unpack,
)

MANIFEST = "manifest.json"
OWN_COPY = "input.csv"
"""The data of a study that was given it in memory."""
_STANDARD = ("leaderboard.csv", "scores.csv", "forecasts.csv", "report.html", "study.toml")
_LOCK = ".hydroarena.lock"
_PARTIAL = ".hydroarena.partial"
_PROGRAM = "hydroarena"


def read_manifest(folder: Path) -> dict[str, Any] | None:
    """The folder's manifest, or None if it has none of ours."""
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
    except (FileNotFoundError, NotADirectoryError, ValueError):
        return None
    if not isinstance(manifest, dict) or manifest.get("program") != _PROGRAM:
        return None
    if manifest.get("format") not in READABLE_FORMATS:
        raise InputError(
            f"{folder} is in result format {manifest.get('format')}, and this Hydroarena reads "
            f"formats up to {FORMAT}. Upgrade Hydroarena."
        )
    return manifest


def job_path(folder: Path, key: str) -> Path:
    return folder / "jobs" / f"{key}.zip"


def task_path(folder: Path, key: str) -> Path:
    return folder / "tasks" / f"{key}.zip"


class Folder:
    """A result folder that this process has locked. Use `Folder.claim`."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._manifest = read_manifest(path) or {"program": _PROGRAM, "format": FORMAT, "files": []}
        self._written: set[str] = set()
        self._scored = {t.get("scoring"): t["key"] for t in self._manifest.get("tasks", [])}
        if not self._manifest["files"]:
            for name in (MANIFEST, *_STANDARD):
                self._require_ours(name)
            self._manifest["files"] = [MANIFEST, *_STANDARD]
            self._save_manifest()

    @classmethod
    @contextmanager
    def claim(cls, path: Path, note: Callable[[str], None]) -> Iterator["Folder"]:
        try:
            path.mkdir(parents=True, exist_ok=True)
            lock = FileLock(path / _LOCK)
            try:
                lock.acquire(blocking=False)
            except Timeout:
                note(f"Another study is writing to {path}. Waiting for it to finish.")
                lock.acquire()
        except OSError as error:
            raise _unwritable(path, error) from None
        try:
            yield cls(path)
        finally:
            lock.release()

    def cached(self, key: str) -> Outcome | None:
        """A finished job's outcome. Failures are tried again, as their cause may have gone."""
        try:
            outcome = read_outcome(job_path(self.path, key))
        except DamagedError:
            return None
        return outcome if outcome.status in ("ok", "leak") else None

    def scored(self, scoring: str) -> Scoreboard | None:
        """The scoreboard that the folder's last study made from the inputs with this digest."""
        with suppress(KeyError, DamagedError):
            document, _ = unpack(task_path(self.path, self._scored[scoring]))
            return Scoreboard(**document["scoreboard"])
        return None

    def store_job(self, key: str, outcome: Outcome) -> None:
        self._replace(job_path(self.path, key), [pack_outcome(outcome)])

    def store_task(self, key: str, content: bytes) -> None:
        self._replace(task_path(self.path, key), [content])

    def write(self, name: str, content: str | bytes | Iterable[str]) -> None:
        """Write an export. `name` is relative to the folder, with forward slashes."""
        if name not in self._manifest["files"]:
            self._require_ours(name)
            self._manifest["files"].append(name)
            self._save_manifest()
        chunks = [content] if isinstance(content, str | bytes) else content
        self._replace(self.path / name, (c.encode() if isinstance(c, str) else c for c in chunks))
        self._written.add(name)

    def write_once(self, name: str, source: str, make: Callable[[], str]) -> None:
        """Write a slow export, unless the file is still the one made from this digest."""
        made = self._manifest.setdefault("made_from", {})
        with suppress(OSError):
            if made.get(name) == digest(source, (self.path / name).read_bytes()):
                return self.keep(name)
        self.write(name, content := make().encode())
        made[name] = digest(source, content)
        self._save_manifest()

    def keep(self, name: str) -> None:
        """Count a file from an earlier study as part of this one."""
        self._written.add(name)

    def manifest_of(self, study: dict[str, Any]) -> dict[str, Any]:
        return self._manifest | study | {"format": FORMAT}

    def finish(self, study: dict[str, Any]) -> None:
        """Make this the study that the folder shows."""
        old = {task["key"] for task in self._manifest.get("tasks", [])}
        self._manifest = self.manifest_of(study)
        self._save_manifest()
        for key in old - {task["key"] for task in study["tasks"]}:
            self._remove(task_path(self.path, key))

    def drop_stale_exports(self) -> None:
        """Remove our exports from an earlier study, which would now show other numbers."""
        stale = set(self._manifest["files"]) - self._written - {MANIFEST, *_STANDARD}
        for name in stale:
            self._remove(self.path / name)
        self._manifest["files"] = [name for name in self._manifest["files"] if name not in stale]
        self._save_manifest()

    def _remove(self, path: Path) -> None:
        if path.resolve().is_relative_to(self.path.resolve()):
            path.unlink(missing_ok=True)

    def _require_ours(self, name: str) -> None:
        if os.path.lexists(self.path / name):
            raise InputError(
                f"{self.path / name} is in the way, and the folder's manifest does not list it as "
                "Hydroarena's. Move it, or choose another folder with --out."
            )

    def _save_manifest(self) -> None:
        text = json.dumps(self._manifest, indent=1, ensure_ascii=False)
        self._replace(self.path / MANIFEST, [text.encode()])

    def _replace(self, path: Path, chunks: Iterable[bytes]) -> None:
        partial = self.path / _PARTIAL
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with partial.open("wb") as file:
                file.writelines(chunks)
            partial.replace(path)
        except OSError as error:
            with suppress(OSError):
                partial.unlink()
            raise _unwritable(path, error) from None


def _unwritable(path: Path, error: OSError) -> InputError:
    return InputError(
        f"Cannot write {path}: {error.strerror or error}. Free some space, close the file, or "
        "choose another folder with --out. Finished jobs are kept."
    )
