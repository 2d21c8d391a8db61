"""Writes the typed keywords of `compare` from `Settings`. Run it after changing a setting."""

import json
import re
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Literal, Union, get_args, get_origin

from pydantic import BeforeValidator

from hydroarena.study.settings import Settings

FILE = Path(__file__).parents[1] / "framework/hydroarena/keywords.py"
# These have validators of their own, which take several kinds of value.
VALIDATED = {
    name
    for validator in Settings.__pydantic_decorators__.field_validators.values()
    for name in validator.info.fields
    if validator.info.mode == "before"
}


def accepted(annotation, metadata=()):
    """The types that a setting takes, as text. A list also takes one item, or "a,b"."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return accepted(arguments[0], arguments[1:])
    if origin in (Union, UnionType):
        return [text for a in arguments if a is not NoneType for text in accepted(a, metadata)]
    if origin is Literal:
        return [f"Literal[{json.dumps(arguments)[1:-1]}]"]
    converted = any(isinstance(item, BeforeValidator) for item in metadata)
    if origin in (list, tuple):
        item = accepted(arguments[0])
        return ["str", *(item if item[0] in ("int", "float") else []), "Sequence[Any]"]
    if annotation is Path:
        return ["str", "Path"]
    return (
        [annotation.__name__]
        if annotation in (str, int, float, bool) and not converted
        else ["Any"]
    )


def lines():
    for name, field in Settings.model_fields.items():
        types = accepted(field.annotation, field.metadata)
        types += ["Path"] if name == "plugin" else []
        anything = "Any" in types or name in (*VALIDATED, "models")
        union = "Any" if anything else " | ".join([*dict.fromkeys(types), "None"])
        if name != "data":
            yield f"    {name}: {union}\n"


def written():
    text = FILE.read_text("utf-8")
    return re.sub(r"(?s)(?<=edit by hand.\n).*?(?=\n\ndef )", "".join(lines()), text)


if __name__ == "__main__":
    FILE.write_text(written(), "utf-8")
