"""The file of weights: a NumPy archive (npz) of plain arrays, so loading it runs no code."""

import io
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from hydroarena import InputError, TrainedOn

SHIPPED = Path(__file__).with_name("weights.npz")
SHIPPED_SHA256 = "db85ce86fcb67f687c3811894c50eb6d0d5bb0cd86b5aafa204bb3ff2ba5e7db"
"""The checksum of the shipped weights. Jobs are cached by source code, so it must change with them.
"""
_FORMAT = "hydroarena lstm 1"
_NO_TENSORS = ("format", "range", "trained_on")

Tensors = Mapping[str, np.ndarray]


@dataclass(frozen=True, eq=False)
class Weights:
    members: Sequence[Tensors]
    """The tensors of each `training.Network`, by torch's names."""
    range: np.ndarray
    """Two rows: the lowest and the highest value of each signature in the corpus."""
    trained_on: TrainedOn

    def to_bytes(self) -> bytes:
        """Serialise the weights for their file. Half precision is enough for the matrices."""
        stacked = {name: np.stack([one[name] for one in self.members]) for name in self.members[0]}
        arrays = {k: v.astype(np.float16) if v.ndim == 3 else v for k, v in stacked.items()}
        described = np.frombuffer(self.trained_on.to_json().encode(), np.uint8)
        arrays |= {"format": np.array(_FORMAT), "range": self.range, "trained_on": described}
        file = io.BytesIO()
        np.savez_compressed(file, allow_pickle=False, **arrays)
        return file.getvalue()


def read_weights(path: Path) -> Weights:
    if not path.is_file():
        raise InputError(f"{path}: there is no such file of weights. Check the path.")
    status = path.stat()
    return _read(path.resolve(), status.st_mtime_ns, status.st_size)


@lru_cache(maxsize=2)
def _read(path: Path, *version: int) -> Weights:
    try:
        with zipfile.ZipFile(path), np.load(path, allow_pickle=False) as file:
            if str(file["format"]) != _FORMAT:
                raise ValueError
            stacked = {k: file[k].astype(np.float32) for k in file if k not in _NO_TENSORS}
            count = len(stacked["head.bias"])
            members = [{name: v[member] for name, v in stacked.items()} for member in range(count)]
            trained_on = TrainedOn.from_json(file["trained_on"].tobytes().decode())
            return Weights(members, file["range"], trained_on)
    except (ValueError, KeyError, EOFError, zipfile.BadZipFile, zlib.error):
        raise InputError(
            f"{path} holds no weights that lstm can read. Give a file that hydroarena pretrain "
            "wrote."
        ) from None
