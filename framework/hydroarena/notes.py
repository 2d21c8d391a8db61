"""Messages for the user that carry a code, so that code can recognise them without their text."""

from collections.abc import Iterable
from typing import Any, Literal, Self

Code = Literal[
    "no-runoff-models",  # the weather does not suit a rainfall-runoff model
    "weather-gaps",
    "weather-forecasts",  # which issues a study or a forecast uses
    "lacking-predictors",  # on the last step; the fact "share" says how many of them
    "water-balance",  # how an index's balance came about; the fact "method" words it for a paper
    "leaky-inputs",  # inputs hold later values of the target; the fact "columns" names them
    "other-units",  # newer data looks to be in other units; the fact "column" names it
    "wild-predictor",  # a predictor has an outlier; the fact "column" names it
    "reader",  # a reader plugin read the file; the fact "name" is the reader's
]


class Note(str):
    """A message with a code, and any facts that other outputs need. Its text is free to change."""

    code: Code
    facts: dict[str, Any]

    def __new__(cls, text: str, code: Code, **facts: Any) -> Self:
        note = super().__new__(cls, text)
        note.code, note.facts = code, facts
        return note

    def __getnewargs__(self) -> tuple[str, Code]:  # type: ignore[override]
        return str(self), self.code


def coded(messages: Iterable[str], *codes: Code) -> list[Note]:
    """Return the messages that have one of these codes."""
    return [note for note in messages if isinstance(note, Note) and note.code in codes]


def to_json(messages: Iterable[str]) -> list[str | dict[str, Any]]:
    return [
        {"text": str(note), "code": note.code, **note.facts} if isinstance(note, Note) else note
        for note in messages
    ]


def from_json(stored: Iterable[str | dict[str, Any]]) -> list[str]:
    return [note if isinstance(note, str) else Note(**note) for note in stored]
