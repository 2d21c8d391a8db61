"""A receipt beside an SQLite store for the last upload, so that a rerun need not load MLflow.

It holds only while the database is just as that upload left it.
"""

from contextlib import suppress
from pathlib import Path

from hydroarena.publish.tracking.address import Address
from hydroarena.study.planning.fingerprint import digest
from hydroarena.study.storage.stored import StoredStudy

_HEADER_BYTES = 100  # SQLite counts its transactions there


def write(address: Address, study: StoredStudy, every_job: bool) -> None:
    if address.database:
        with suppress(OSError):
            lines = _of_store(address.database, study.folder), digest(study.content, every_job)
            _path(address.database).write_text("\n".join(lines))


def was_last(address: Address, folder: Path) -> bool:
    """Say whether this folder was the last to be uploaded, with no change to the store since."""
    return _held(address, folder) is not None


def is_current(address: Address, study: StoredStudy, every_job: bool) -> bool:
    return _held(address, study.folder) == digest(study.content, every_job)


def _held(address: Address, folder: Path) -> str | None:
    if address.database:
        with suppress(OSError, ValueError):
            store, study = _path(address.database).read_text().split()
            return study if store == _of_store(address.database, folder) else None
    return None


def _of_store(database: Path, folder: Path) -> str:
    if Path(f"{database}-wal").exists():
        # Closing the file would cancel the locks of this process's own connections to it.
        raise BlockingIOError("The store is in use.")
    with database.open("rb") as file:
        header, status = file.read(_HEADER_BYTES), database.stat()
    changes = [(status.st_size, status.st_mtime_ns)]
    return digest(str(database), str(folder.resolve()), header, changes)


def _path(database: Path) -> Path:
    return Path(f"{database}.receipt")
