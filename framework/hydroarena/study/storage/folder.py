"""Writes a result folder: one study at a time, each file whole, and never over another's file."""

import json
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from hydroarena.errors import InputError
from hydroarena.evaluation.judging.scoring import Scoreboard
from hydroarena.evaluation.outcome import Outcome
from hydroarena.study.planning.fingerprint import digest
from hydroarena.study.storage.archive import (
    DamagedError,
    pack_outcome,
    read_outcome,
    unpack,
)
from hydroarena.study.storage.migration import FORMAT, READABLE_FORMATS
from hydroarena.writing import Content, replace_file

MANIFEST = "manifest.json"
OWN_COPY = "input.csv"
"""The file that holds the data of a study that was given a pandas object."""
_STANDARD = ("leaderboard.csv", "scores.csv", "forecasts.csv", "report.html", "study.toml")
_LOCK = ".hydroarena.lock"
_PARTIAL = ".hydroarena.partial"
_PROGRAM = "hydroarena"
_UNFINISHED = "unfinished_tasks"
"""The key under which the manifest lists its tasks until the study's last file is written."""
_NOT_THE_STUDY = {"finished", "made_from", "files"}


class DamagedManifestError(InputError):
    """Raised when a folder holds Hydroarena's jobs, but its manifest cannot be read."""


def read_manifest(folder: Path) -> dict[str, Any] | None:
    """Read a folder's manifest. Return None if it has none that Hydroarena wrote."""
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        return None
    except (ValueError, RecursionError):
        if not _holds_jobs(folder):
            return None
        raise DamagedManifestError(
            f"{folder / MANIFEST} is damaged. Run the study again: its finished jobs are reused."
        ) from None
    if not isinstance(manifest, dict) or manifest.get("program") != _PROGRAM:
        return None
    if manifest.get("format") not in READABLE_FORMATS:
        raise InputError(
            f"{folder} is in result format {manifest.get('format')}, and this Hydroarena reads "
            f"formats up to {FORMAT}. Upgrade Hydroarena."
        )
    return manifest


def _holds_jobs(folder: Path) -> bool:
    for path in folder.glob("jobs/*.zip"):
        with suppress(DamagedError):
            read_outcome(path)
            return True
    return False


def job_path(folder: Path, key: str) -> Path:
    return folder / "jobs" / f"{key}.zip"


def task_path(folder: Path, key: str) -> Path:
    return folder / "tasks" / f"{key}.zip"


class Folder:
    """A result folder that this process has locked. Use `Folder.claim`."""

    def __init__(self, path: Path, note: Callable[[str], None]) -> None:
        self.path, self._note = path, note
        self._manifest: dict[str, Any] = {"program": _PROGRAM, "format": FORMAT, "files": []}
        self._recovered = False
        try:
            self._manifest = read_manifest(path) or self._manifest
        except DamagedManifestError:
            note(f"{path / MANIFEST} is damaged. It is written anew, and finished jobs are reused.")
            self._manifest["files"], self._recovered = self._salvaged_files(), True
        self._unfinished = _UNFINISHED in self._manifest
        self._manifest = {"tasks" if k == _UNFINISHED else k: v for k, v in self._manifest.items()}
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
            yield cls(path, note)
        finally:
            lock.release()

    def cached(self, key: str) -> Outcome | None:
        """Return a job's stored outcome, or None.

        Failed jobs are retried, as their cause may have gone.
        """
        try:
            outcome = read_outcome(job_path(self.path, key))
        except DamagedError:
            return None
        return outcome if outcome.status in ("ok", "leak", "partial") else None

    def scored(self, scoring: str) -> Scoreboard | None:
        """Return the last study's scores for this scoring key, or None if it had none."""
        with suppress(KeyError, DamagedError):
            document, _ = unpack(task_path(self.path, self._scored[scoring]))
            return Scoreboard(**document["scoreboard"])
        return None

    def store_job(self, key: str, outcome: Outcome) -> None:
        self._replace(job_path(self.path, key), pack_outcome(outcome))

    def store_task(self, key: str, content: bytes) -> None:
        self._replace(task_path(self.path, key), content)

    def write(self, name: str, content: Content) -> None:
        """Write an export. `name` is relative to the folder, with forward slashes."""
        if name not in self._manifest["files"]:
            self._require_ours(name)
            self._manifest["files"].append(name)
            self._save_manifest()
        self._replace(self.path / name, content)
        self._written.add(name)

    def write_once(self, name: str, source: str, make: Callable[[], str]) -> None:
        """Write a slow export by calling `make`, unless it was already made from `source`."""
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
        if name not in self._manifest["files"] and self._recovered:
            self._manifest["files"].append(name)

    def manifest_of(self, study: dict[str, Any]) -> dict[str, Any]:
        return self._manifest | study | {"format": FORMAT}

    def take(self, study: dict[str, Any]) -> None:
        """Record a study in the folder's manifest, replacing any other study.

        Another study's files are removed first, and the folder says that it is unfinished until
        `finish`. So it never shows the files of two studies.
        """
        before, self._manifest = self._manifest, json.loads(json.dumps(self.manifest_of(study)))
        compared = self._manifest.keys() - _NOT_THE_STUDY
        self._unfinished |= any(before.get(key) != self._manifest[key] for key in compared)
        self._save_manifest()
        if self._unfinished:
            # The study file and the copy of the data stay: they may be what a rerun starts from.
            for name in set(self._manifest["files"]) - {MANIFEST, OWN_COPY, "study.toml"}:
                self._remove(self.path / name)
        old = {task["key"] for task in before.get("tasks", [])}
        for key in old - {task["key"] for task in study["tasks"]}:
            self._remove(task_path(self.path, key))

    def finish(self) -> None:
        """Mark the study as finished, and remove the exports that it no longer asks for."""
        stale = set(self._manifest["files"]) - self._written - {MANIFEST, *_STANDARD}
        for name in stale:
            self._remove(self.path / name)
        self._manifest["files"] = [name for name in self._manifest["files"] if name not in stale]
        self._unfinished = False
        self._save_manifest()

    def _remove(self, path: Path) -> None:
        if path.resolve().is_relative_to(self.path.resolve()):
            path.unlink(missing_ok=True)

    def _require_ours(self, name: str) -> None:
        path = self.path / name
        if self._recovered and path.is_file() and not os.path.lexists(aside := f"{path}.old"):
            path.rename(aside)
            self._note(f"Moved {path} to {aside}: the damaged manifest does not say whose it is.")
        if os.path.lexists(path):
            raise InputError(
                f"{path} is in the way, and the folder's manifest does not list it as "
                "Hydroarena's. Move it, or choose another folder with --out."
            )

    def _save_manifest(self) -> None:
        tasks = _UNFINISHED if self._unfinished else "tasks"
        stored = {tasks if key == "tasks" else key: value for key, value in self._manifest.items()}
        text = json.dumps(stored, indent=1, ensure_ascii=False)
        self._replace(self.path / MANIFEST, text)

    def _salvaged_files(self) -> list[str]:
        """Recover the list of files from a damaged manifest, adding those that every study has."""
        text = (self.path / MANIFEST).read_text("utf-8", "replace")
        listed = re.search(r'"files": \[([^\]]*)', text)
        names = re.findall(r'"([^"\n]+)"', listed[1]) if listed else []
        return list(dict.fromkeys([MANIFEST, *_STANDARD, *names]))

    def _replace(self, path: Path, content: Content) -> None:
        try:
            # Not durable: a job's file has a checksum, and whatever is damaged is made again.
            replace_file(path, content, self.path / _PARTIAL, durable=False)
        except OSError as error:
            raise _unwritable(path, error) from None


def _unwritable(path: Path, error: OSError) -> InputError:
    return InputError(
        f"Cannot write {path}: {error.strerror or error}. Free some space, close the file, or "
        "choose another folder with --out. Finished jobs are kept."
    )
