"""The format of job and task files: a zip of one JSON document and NumPy arrays. No pickles."""

import io
import json
import zipfile
import zlib
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from hydroarena.evaluation.model_id import ModelId
from hydroarena.evaluation.outcome import ARRAYS, FactTable, Outcome, TrialLog
from hydroarena.study.storage.migration import current_arrays

_DOCUMENT = "record.json"
_LARGE_BYTES = 2**20  # such an array is compressed by Zstandard, several times faster than by zip


class DamagedError(Exception):
    """Raised when a stored file is missing, cut short, or fails its checksum."""


def pack(document: dict[str, Any], arrays: dict[str, np.ndarray]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        # Unlike `writestr`, `open` stores no time of day, so equal content gives equal bytes.
        with archive.open(_DOCUMENT, "w") as member:
            member.write(json.dumps(document | {"arrays": list(arrays)}, allow_nan=False).encode())
        for name, array in arrays.items():
            _write_array(archive, name, array)
    return buffer.getvalue()


def unpack(
    path: Path, with_arrays: bool = True, content: bytes | None = None
) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """Read a file's document and arrays. `content` is the file, if it has been read already."""
    try:
        with zipfile.ZipFile(path if content is None else io.BytesIO(content)) as archive:
            document = json.loads(archive.read(_DOCUMENT))
            names = document.pop("arrays")
            arrays = {name: _read_array(archive, name) for name in names if with_arrays}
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


def _write_array(archive: zipfile.ZipFile, name: str, array: np.ndarray) -> None:
    if array.nbytes < _LARGE_BYTES:
        stream = archive.open(f"{name}.npy", "w")
    else:
        member = archive.open(zipfile.ZipInfo(f"{name}.npy.zst"), "w")
        stream = pa.CompressedOutputStream(member, "zstd")
    with stream:
        np.save(stream, array, allow_pickle=False)


def _read_array(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    if f"{name}.npy" in archive.namelist():
        stream = io.BytesIO(archive.read(f"{name}.npy"))
    else:
        stream = pa.CompressedInputStream(pa.BufferReader(archive.read(f"{name}.npy.zst")), "zstd")
    return np.lib.format.read_array(stream, allow_pickle=False)


def pack_outcome(outcome: Outcome) -> bytes:
    document = {f.name: getattr(outcome, f.name) for f in fields(outcome) if f.name not in ARRAYS}
    document["model"] = str(document.pop("id"))
    document["trials"] = [asdict(trial) for trial in outcome.trials]
    document["description"] = {
        title: asdict(fact) if isinstance(fact, FactTable) else fact
        for title, fact in outcome.description.items()
    }
    arrays = {name: getattr(outcome, name) for name in ARRAYS if getattr(outcome, name) is not None}
    if "quantiles" in arrays:
        # Their last bytes are zero, and compress to nothing once like bytes lie together.
        as_bytes = np.ascontiguousarray(arrays.pop("quantiles"), "<f8")[..., None].view(np.uint8)
        arrays["quantile_bytes"] = np.ascontiguousarray(np.moveaxis(as_bytes, -1, 0))
    return pack(document, arrays)


def read_outcome(path: Path, with_arrays: bool = True) -> Outcome:
    document, arrays = unpack(path, with_arrays)
    try:
        document["trials"] = [TrialLog(**trial) for trial in document["trials"]]
        document["description"] = {
            title: FactTable(**fact) if isinstance(fact, dict) else fact
            for title, fact in document["description"].items()
        }
        arrays = current_arrays(arrays)
        if "quantile_bytes" in arrays:
            as_bytes = np.ascontiguousarray(np.moveaxis(arrays.pop("quantile_bytes"), 0, -1))
            arrays["quantiles"] = as_bytes.view("<f8")[..., 0]
        document.update(arrays)
        return Outcome(ModelId.parse(document.pop("model")), **document)
    except (KeyError, TypeError) as error:
        raise DamagedError(str(path)) from error
