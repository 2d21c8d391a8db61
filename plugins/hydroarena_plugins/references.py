"""Literature references for the built-in methods. An entry's keywords name its methods."""

import re
from importlib.resources import files

from hydroarena import hookimpl


@hookimpl
def hydroarena_references() -> dict[str, str]:
    found: dict[str, str] = {}
    for entry in (files(__package__) / "references.bib").read_text("utf-8").split("\n\n"):
        (keywords,) = re.findall(r"keywords = \{(.*)\}", entry)
        for name in keywords.split(", "):
            found[name] = f"{found.get(name, '')}\n\n{entry}".strip()
    return found
