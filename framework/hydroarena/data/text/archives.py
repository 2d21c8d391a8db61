"""Opens gzip files and zip archives, also one inside another, before a reader is picked."""

import gzip
import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import IO

from hydroarena.data import limits
from hydroarena.data.text.decoding import refusing_damage
from hydroarena.errors import InputError

_GZIP, _ZIP = b"\x1f\x8b", b"PK\x03\x04"
_WORKBOOK_PARTS = {"[Content_Types].xml", "mimetype", "xl/workbook.xml"}
_SYSTEM_FILE = re.compile(r"(.*/)?(__MACOSX/.*|[.~][^/]*|thumbs\.db|desktop\.ini|)", re.IGNORECASE)
NOT_RECORDS = re.compile(
    r"[.~].*|readme.*|licen[cs]e.*|credits.*|stations?\.\w+|metadat(a|en).*|.*\.(pdf|html?|md|png)",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Member:
    """A single file's name and content, on its own or taken from an archive."""

    name: PurePosixPath
    source: str
    """Where the file came from, for messages."""
    content: bytes


def is_packed(content: bytes) -> bool:
    return content.startswith((_GZIP, _ZIP))


def unpack(file: Member) -> list[Member]:
    """Return the files in an archive. Any other file, a workbook too, is returned as it is."""
    return list(_Unpacker(file.source).members(file, 0))


class _Unpacker:
    """Unpacks nested archives, keeping their combined size and file count within the limits."""

    def __init__(self, source: str) -> None:
        self._source, self._bytes, self._count = source, 0, 0

    def members(self, file: Member, depth: int) -> Iterator[Member]:
        with refusing_damage(file.source, "the file is damaged", "Save or download it again."):
            inner = self._opened(file)
        if inner is None:
            yield file
            return
        if depth == limits.MAX_NESTING:
            raise InputError(
                f"{self._source}: archives are nested deeper than the limit of "
                f"{limits.MAX_NESTING}. Unpack it."
            )
        for member in inner:
            yield from self.members(member, depth + 1)

    def _opened(self, file: Member) -> list[Member] | None:
        if file.content.startswith(_GZIP):
            name = file.name.with_suffix("") if file.name.suffix.lower() == ".gz" else file.name
            stream = gzip.GzipFile(fileobj=io.BytesIO(file.content))
            return [Member(name, file.source, self._read(stream))]
        if not file.content.startswith(_ZIP):
            return None
        archive = zipfile.ZipFile(io.BytesIO(file.content))
        if not _WORKBOOK_PARTS.isdisjoint(archive.namelist()):
            return None
        self._count += len(archive.infolist())
        if self._count > limits.MAX_MEMBERS:
            raise InputError(
                f"{self._source}: the archive holds more than the limit of "
                f"{limits.MAX_MEMBERS:,} files. Unpack it, and name its folder."
            )
        entries = [e for e in archive.infolist() if not _SYSTEM_FILE.fullmatch(e.filename)]
        if len(entries) > 1:
            entries = [e for e in entries if not NOT_RECORDS.fullmatch(e.filename.split("/")[-1])]
        if not entries:
            raise InputError(f"{file.source}: the archive holds no record. Check the download.")
        members = []
        for entry in entries:
            if entry.flag_bits & 1:
                raise InputError(f"{file.source}: the archive has a password. Unpack it.")
            if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                # Python unpacks bzip2 and LZMA without bound, whatever size is asked for.
                raise InputError(f"{file.source}: the archive's compression is unusual. Unpack it.")
            source = f"{file.source}/{entry.filename}" if len(entries) > 1 else file.source
            content = self._read(archive.open(entry))
            members.append(Member(PurePosixPath(entry.filename), source, content))
        return members

    def _read(self, stream: io.BufferedIOBase | IO[bytes]) -> bytes:
        pieces = []
        while piece := stream.read(2**20):
            pieces.append(piece)
            self._bytes += len(piece)
            limit = limits.MAX_FILE_BYTES
            limits.check_bytes(self._source, self._bytes, limit, "unpacks to something")
        return b"".join(pieces)
