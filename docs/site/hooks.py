"""MkDocs hooks that add what the manual takes from the rest of the repository.

The README becomes the home page. A linked file outside docs/ is copied into the site, so the same
link works in both places. The lists of commands and references are made from the source.
"""

import html
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import typer
from mkdocs.structure.files import File, Files, InclusionLevel
from pybtex.database import parse_file
from pybtex.richtext import Text

from hydroarena.cli.app import app
from hydroarena.cli.help import sections_of

ROOT = Path(__file__).parents[2]
BIBLIOGRAPHIES = {
    "Comparing forecasts, and drought indices": "framework/hydroarena/publish/references.bib",
    "Models and metrics": "plugins/hydroarena_plugins/references.bib",
}
OUTSIDE_LINK = re.compile(r"\]\(\.\./([^)#]+)")


def on_files(files: Files, config: Any) -> Files:
    readme = (ROOT / "README.md").read_text("utf-8")
    home = re.sub(r"\]\((?!http|#)", "](../", readme).replace("](../docs/", "](")
    files.append(File.generated(config, "index.md", content=home))
    pages = "".join(page.content_string for page in files.documentation_pages())
    for path in set(OUTSIDE_LINK.findall(pages)) - {"README.md"}:
        copy = File.generated(config, f"repository/{path}", abs_src_path=str(ROOT / path))
        copy.inclusion = InclusionLevel.NOT_IN_NAV
        files.append(copy)
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    if "<!-- commands -->" in markdown:
        markdown = markdown.replace("<!-- commands -->", "\n".join(_commands()))
    if "<!-- references -->" in markdown:
        markdown = markdown.replace("<!-- references -->", "\n".join(_references()))
    markdown = markdown.replace("](../README.md", "](index.md")
    return OUTSIDE_LINK.sub(r"](repository/\1", markdown)


def _commands(group: Any = None, prefix: str = "") -> Iterator[str]:
    """Describe each command as its --help does, with a table for each group of options."""
    for name, command in (group or typer.main.get_command(app)).commands.items():
        if hasattr(command, "commands"):
            yield from _commands(command, f"{prefix}{name} ")
            continue
        context = typer.Context(command, info_name=name)
        usage = " ".join(command.collect_usage_pieces(context))
        text, _, example = command.help.partition("\b\n")  # Click's mark for unwrapped lines
        yield f"## {prefix}{name}\n\n`hydroarena {prefix}{name} {usage}`\n\n{text}\n"
        if example:
            yield f"```text\n{example}\n```\n"
        for heading, rows in sections_of(command, context).items():
            rows = [(flag, text) for flag, text in rows if flag != "--help"]
            if rows:
                yield f"| {heading} | Meaning |\n|---|---|"
                for flag, text in rows:
                    yield f"| <code>{_cell(flag)}</code> | {_cell(text)} |"
                yield ""


def _cell(text: str) -> str:
    return re.sub(r"[|*_\[]", lambda mark: f"&#{ord(mark[0])};", html.escape(text, quote=False))


def _references() -> Iterator[str]:
    """List the entries that --export bibtex draws on, by first author."""
    for heading, path in BIBLIOGRAPHIES.items():
        yield f"## {heading}\n"
        yield from sorted(map(_citation, parse_file(ROOT / path).entries.values()))
        yield ""


def _citation(entry: Any) -> str:
    field = {name: str(Text.from_latex(text)) for name, text in entry.fields.items()}
    authors = ", ".join(str(Text.from_latex(str(person))) for person in entry.persons["author"])
    source = field.get("journal") or field.get("booktitle") or field["publisher"]
    place = [f"*{source}*", *(field[name] for name in ("volume", "pages") if name in field)]
    text = f"- {authors} ({field['year']}). {field['title'].rstrip('.')}. {', '.join(place)}."
    if doi := entry.fields.get("doi"):
        text += f" [doi:{_cell(doi)}](<https://doi.org/{doi}>)."
    if "keywords" in field:
        text += " For " + ", ".join(f"`{name}`" for name in field["keywords"].split(", ")) + "."
    return text
