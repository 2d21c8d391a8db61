"""The one error that users are meant to see, and the wording shared by its messages."""

import re
from collections.abc import Iterable
from difflib import get_close_matches

_CONTROL_CODES = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


class InputError(ValueError):
    """Input was refused. The message names the place, the cause and the remedy."""


def unknown(kind: str, name: str, known: Iterable[str]) -> InputError:
    """The refusal of a name that is not among the known ones."""
    choices = list(known)
    close = get_close_matches(name.lower(), choices, n=1)
    hint = f' Did you mean "{close[0]}"?' if close else ""
    listing = f" Choose from: {', '.join(choices)}." if choices else " There are none."
    return InputError(f'There is no {kind} "{name}".{hint}{listing}')


def explain(error: BaseException) -> str:
    """An exception in one line, for a table or a note."""
    text = " ".join(str(error).split())
    if isinstance(error, InputError):
        return text
    return f"{type(error).__name__}: {text}" if text else type(error).__name__


def printable(text: str) -> str:
    """Write control codes out, as in "\\x1b", so that a terminal does not obey them."""
    return _CONTROL_CODES.sub(lambda code: f"\\x{ord(code[0]):02x}", text)


def joined(words: Iterable[str], last: str = "and") -> str:
    """Words as a sentence lists them: "a, b and c"."""
    *others, final = list(words) or [""]
    return f"{', '.join(others)} {last} {final}" if others else final
