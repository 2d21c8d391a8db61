"""Read a file's bytes and decode them as text, detecting the encoding."""

import codecs
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hydroarena.data import limits
from hydroarena.data.text.table import NoTableError
from hydroarena.data.vocabulary import bare_key, month_named, role_named, word_set
from hydroarena.errors import InputError, explain

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_LATIN_PAGES = ["cp1252", "cp1254", "cp1250"]
_DOUBLE_BYTE_PAGES = ["gb18030", "cp932", "cp949"]
_OTHER_PAGES = ["cp1256", "cp1251", "cp1253", "cp1255", *_DOUBLE_BYTE_PAGES]
_TELLING_WORDS = word_set(
    "yağış sıcaklık akım przepływ průtok srážky بارش دما دبی расход осадки 流量 降水量 유량 강수량"
)


@contextmanager
def refusing_damage(source: str, cause: str, remedy: str) -> Iterator[None]:
    """Turn any error that a library raises on a damaged file into an InputError."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in calamine is not an Exception
        raise InputError(f"{source}: {cause} ({explain(error)}). {remedy}") from None


def read_bytes(path: Path, source: str) -> bytes:
    """Read a file's content, refusing one that exceeds the size limit."""
    try:
        limits.check_bytes(source, path.stat().st_size, limits.MAX_FILE_BYTES)
        with path.open("rb") as file:
            # A pipe does not state its size.
            content = file.read() if path.is_file() else file.read(limits.MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"{source}: {error.strerror}. Check the path and its permissions."
        ) from None
    limits.check_bytes(source, len(content), limits.MAX_FILE_BYTES)
    return content


def decode(content: bytes, source: str, encoding: str | None) -> tuple[str, list[str]]:
    """Decode bytes to text, and return a note too if the encoding was guessed."""
    chosen = encoding or _unicode_form(content)
    notes = []
    try:
        text = content.decode(chosen)
    except LookupError:
        raise InputError(
            f'There is no text encoding "{chosen}". Give --encoding a name such as cp1252.'
        ) from None
    except UnicodeError as error:
        if encoding or chosen != "utf-8":
            line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(
                f"{source}, line {line}: this is not {chosen} text. Name another --encoding."
            ) from None
        chosen = _code_page(content)
        text = content.removeprefix(codecs.BOM_UTF8).decode(chosen, errors="replace")
        notes.append(f"encoding taken as {chosen} (--encoding)")
    text = text.rstrip("\0\x1a")
    if "\0" in text:
        raise NoTableError(
            f"{source}: this is not a text table, a workbook or a Parquet file. Save it as CSV."
        )
    return text, notes


def _unicode_form(content: bytes) -> str:
    for mark, form in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return form
    head = content[:4000]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"


def _code_page(content: bytes) -> str:
    """Guess the code page. A table has few words, so known words count before letter statistics."""
    from charset_normalizer import from_bytes

    head = content.removeprefix(codecs.BOM_UTF8)[:1_000_000]
    found = re.findall(rb"[A-Za-z\x80-\xff]+", head)
    foreign = [word for word in dict.fromkeys(found) if not word.isascii()][:500]
    sample = b" ".join(foreign)
    in_latin_words = [word for word in foreign if len(word) < 3 or re.search(rb"[A-Za-z]{2}", word)]
    latin = 2 * len(in_latin_words) >= len(foreign)

    def known_words(page: str) -> int:
        spelt = [word.decode(page, errors="replace") for word in foreign]
        return sum(
            bool(role_named(word) or month_named(word) or bare_key(word) in _TELLING_WORDS)
            for word in spelt
            if word.isalpha()
        )

    # One Chinese, Japanese or Korean character has two bytes, and can pass for a Latin word.
    pages = _LATIN_PAGES + _DOUBLE_BYTE_PAGES if latin else _OTHER_PAGES
    likeliest = max(pages, key=known_words)
    if latin or known_words(likeliest):
        return likeliest
    match = from_bytes(sample, cp_isolation=_OTHER_PAGES).best()
    return match.encoding if match else likeliest
