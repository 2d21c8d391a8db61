"""The format of job and task files: a zip of one JSON document and NumPy arrays. No pickles."""

import io
import json
import zipfile
import zlib
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import numpy as np

from hydroarena.evaluation.record import Record, Table, Trial

FORMAT = 1
_DOCUMENT = "record.json"
_ARRAYS = ("forecast", "centre", "in_sample", "quantiles")


class DamagedError(Exception):
    """A file is missing, cut short, or fails its checksum."""


def pack(document: dict[str, Any], arrays: dict[str, np.ndarray]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(
            _DOCUMENT, json.dumps(document | {"arrays": list(arrays)}, allow_nan=False)
        )
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w") as member:
                np.save(member, array, allow_pickle=False)
    return buffer.getvalue()


def unpack(path: Path) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    try:
        with zipfile.ZipFile(path) as archive:
            document = json.loads(archive.read(_DOCUMENT))
            arrays = {
                name: np.load(io.BytesIO(archive.read(f"{name}.npy")), allow_pickle=False)
                for name in document.pop("arrays")
            }
    except (
        OSError,
        zipfile.BadZipFile,
        zlib.error,
        KeyError,
        ValueError,
        EOFError,
        RuntimeError,
    ) as error:
        raise DamagedError(str(path)) from error
    return document, arrays


def pack_record(record: Record) -> bytes:
    document = {f.name: getattr(record, f.name) for f in fields(record) if f.name not in _ARRAYS}
    document["trials"] = [asdict(trial) for trial in record.trials]
    document["description"] = {
        title: asdict(fact) if isinstance(fact, Table) else fact
        for title, fact in record.description.items()
    }
    arrays = {name: getattr(record, name) for name in _ARRAYS if getattr(record, name) is not None}
    return pack(document, arrays)


def read_record(path: Path) -> Record:
    document, arrays = unpack(path)
    try:
        document["trials"] = [Trial(**trial) for trial in document["trials"]]
        document["description"] = {
            title: Table(**fact) if isinstance(fact, dict) else fact
            for title, fact in document["description"].items()
        }
        document.update(arrays)
        return Record(**document)
    except (KeyError, TypeError) as error:
        raise DamagedError(str(path)) from error
