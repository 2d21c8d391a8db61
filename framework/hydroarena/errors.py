"""`InputError`, the error that users are meant to see, and helpers that word its messages."""

import re
import sysconfig
import traceback
from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path

_CONTROL_CODES = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_PLUGIN_METHODS = ("fit", "predict", "predict_many", "forecast", "features", "search_space")


class InputError(ValueError):
    """Raised when data or settings are refused. The message names the place, cause and remedy.

    The command line prints the message without a traceback. Plugins raise it for bad input too.

    Examples:
        >>> try:
        ...     History.of(pd.Series([1.0, 2.0]))
        ... except InputError as error:
        ...     print(str(error).partition(":")[0])
        The series needs a regular DatetimeIndex
    """


def unknown(kind: str, name: str, known: Iterable[str]) -> InputError:
    """Build the error for an unknown name, with the closest match and the valid choices."""
    choices = list(known)
    close = get_close_matches(name.lower(), choices, n=1)
    hint = f' Did you mean "{close[0]}"?' if close else ""
    listing = f" Choose from: {', '.join(choices)}." if choices else " There are none."
    return InputError(f'There is no {kind} "{name}".{hint}{listing}')


def explain(error: BaseException) -> str:
    """Word an exception in one line. If a user's code raised it, say in which file and line."""
    text = " ".join(str(error).split())
    if isinstance(error, InputError):
        return text
    text = f"{type(error).__name__}: {text}" if text else type(error).__name__
    return f"{text} ({place})" if (place := place_of(error)) else text


def place_of(error: BaseException) -> str:
    """Return the last line of a user's own code that an error passed through, if there is one."""
    libraries = [sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")]
    place = ""
    for frame, line in traceback.walk_tb(error.__traceback__):
        # A class that was sent to a worker keeps its module's file, but its code does not.
        file = str(frame.f_globals.get("__file__") or frame.f_code.co_filename)
        package = str(frame.f_globals.get("__name__")).partition(".")[0]
        installed = file.startswith(tuple(libraries)) or "site-packages" in file
        # An installed plugin is known by the names of the methods that Hydroarena calls.
        called = frame.f_code.co_name in _PLUGIN_METHODS and "history" in frame.f_code.co_varnames
        ours = package in ("hydroarena", "hydroarena_plugins")
        generated = frame.f_code.co_filename == "<string>"  # such as a dataclass's __init__
        if file.endswith(".py") and not (ours or generated) and (called or not installed):
            place = f"{Path(file).name}, line {line}"
    return place


def printable(text: str) -> str:
    """Write control codes out, as in "\\x1b", so that a terminal does not obey them."""
    return _CONTROL_CODES.sub(lambda code: f"\\x{ord(code[0]):02x}", text)


def joined(words: Iterable[str], last: str = "and") -> str:
    """Join words as in a sentence: "a, b and c"."""
    *others, final = list(words) or [""]
    return f"{', '.join(others)} {last} {final}" if others else final
