"""Writes a new plugin package."""

import keyword
import re
from importlib.resources import files
from pathlib import Path
from string import Template

from hydroarena.errors import InputError
from hydroarena.sdk.registry import DEFAULT_LINE_UP, ENSEMBLE, Registry


def scaffold(name: str, parent: Path, registry: Registry) -> Path:
    """Write an installable package with a working model and its tests, and return its folder."""
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9]*([-_][A-Za-z0-9]+)*", name):
        raise InputError(
            f'"{name}" cannot name a package. Start with a letter, and use letters, digits and '
            "hyphens, as in my-model."
        )
    if name in (*registry.models, ENSEMBLE, DEFAULT_LINE_UP):
        raise InputError(f'The model name "{name}" is in use. Choose another.')
    folder = parent / name
    if folder.exists():
        raise InputError(f"{folder} exists already. Choose another name, or move it.")
    words = re.split("[-_]", name.lower())
    module = "_".join(
        ["hydroarena", *words, "model"] if words == ["plugins"] else ["hydroarena", *words]
    )
    cls = "".join(word.capitalize() for word in words)
    if keyword.iskeyword(cls) or cls in ("Forecaster", "History"):
        cls += "Model"
    values = {"name": name, "module": module, "cls": cls, "distribution": module.replace("_", "-")}
    places = {
        "pyproject.toml": "pyproject.toml",
        "README.md": "README.md",
        "model.py": f"src/{module}/__init__.py",
        "test_model.py": "tests/test_model.py",
    }
    for template, place in places.items():
        text = files("hydroarena.sdk").joinpath("template", f"{template}.txt").read_text("utf-8")
        (folder / place).parent.mkdir(parents=True, exist_ok=True)
        (folder / place).write_text(Template(text).substitute(values), encoding="utf-8")
    return folder
