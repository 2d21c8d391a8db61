"""Write a combined leaderboard to the terminal, or as CSV, JSON, Markdown or HTML."""

import json
import math
from collections.abc import Callable
from itertools import starmap
from pathlib import Path
from typing import Any

import pandas as pd
from rich.cells import cell_len
from rich.console import Console

from hydroarena import __version__
from hydroarena.data.csv_export import to_csv
from hydroarena.errors import InputError
from hydroarena.publish.board import sections
from hydroarena.publish.board.cost_chart import skill_against_time
from hydroarena.publish.board.ranking import TASK, Board
from hydroarena.publish.charts.colours import BLUE, VERMILION
from hydroarena.publish.charts.svg import in_page
from hydroarena.publish.listings import Listing
from hydroarena.publish.pages import render
from hydroarena.publish.tables import markdown_section, markdown_text
from hydroarena.publish.terminal import table
from hydroarena.study.storage.folder import read_manifest

_JSON_FORMAT = 1
_SUFFIXES = {".csv": "csv", ".json": "json", ".md": "markdown", ".html": "html"}
_MOST_IN_TERMINAL = 6


def format_for(path: Path) -> str:
    """Return the output format that a file's extension asks for."""
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"--out {path}: end the file's name with one of {', '.join(_SUFFIXES)}.")
    if path.name in (read_manifest(path.parent) or {}).get("files", ()):
        raise InputError(f"--out {path}: that file belongs to a study. Choose another name.")
    return _SUFFIXES[path.suffix.lower()]


def show(board: Board, out: Console) -> None:
    if board.suite:
        out.print(sections.title(board), style="bold")
    out.print(f"{sections.introduction(board)}\n")
    tasks = board.results.groupby(TASK).ngroups
    standings = [section for league in sections.leagues(board) for section in league.sections]
    few = tasks <= _MOST_IN_TERMINAL or not standings
    for title, terms, scores in [*standings, *(sections.tasks(board) if few else ())]:
        out.print(title, style="bold")
        out.print(terms)
        _print_whole(scores, out)
        out.print()
    if not few:
        out.print(f"For the tables of the {tasks} tasks, use --format or --out.")
    for message in board.notes[: 2 * _MOST_IN_TERMINAL]:
        out.print(message)
    if (more := len(board.notes) - 2 * _MOST_IN_TERMINAL) > 0:
        out.print(f"For {more} more notes, use --format or --out.")
    for sentence in sections.places(board):
        out.print(sentence, style="bold")


def _print_whole(scores: Listing, out: Console) -> None:
    """Print a table, continuing below if it is too wide for the terminal."""
    text, used, parts = scores.text, math.inf, list[list[str]]()
    widths = {title: max(map(cell_len, [title, *text[title]])) + 2 for title in text}
    room = max(out.width + 2 - widths["model"], out.width // 2)
    for title in text.columns.drop("model"):
        if (used := used + widths[title]) > room:
            parts.append(["model"])
            used = widths[title]
        parts[-1].append(title)
    for part in parts:
        out.print(table(text[[title for title in text if title in part]], scores.marked))


def _json(board: Board) -> str:
    def records(frame: pd.DataFrame) -> list[dict[str, Any]]:
        return frame.astype(object).where(frame.notna(), None).to_dict("records")

    document = {
        "format": _JSON_FORMAT,
        "standings": records(board.standings),
        "results": records(board.results),
        "notes": board.notes,
        "pairs": records(board.pairs),
        "suite": board.suite and {"name": board.suite.name, "version": board.suite.version},
    }
    return json.dumps(document, indent=1, ensure_ascii=False, allow_nan=False) + "\n"


def _markdown(board: Board) -> str:
    opening = [_description(board), *sections.places(board), sections.introduction(board)]
    text = f"# {markdown_text(sections.title(board))}\n"
    text += "".join(f"\n{markdown_text(paragraph)}\n" for paragraph in opening if paragraph)
    notes = "".join(f"- {markdown_text(message)}\n" for message in board.notes)
    tables = []
    for league in sections.leagues(board):
        tables += [(title, terms, scores.text) for title, terms, scores in league.sections]
        tables += [(title, terms, scores.text) for title, terms, scores in sections.by_study(board)]
        tables.append(("Pairwise wins", sections.PAIRS, league.pairs))
    tables += [(title, terms, scores.text) for title, terms, scores in sections.tasks(board)]
    return text + (notes and f"\n{notes}") + "".join(starmap(markdown_section, tables))


def _html(board: Board) -> str:
    leagues, entrants = sections.leagues(board), board.suite.entrants if board.suite else []
    return render(
        "board.html",
        title=sections.title(board),
        version=__version__,
        description=_description(board),
        places=sections.places(board),
        opening=sections.introduction(board),
        notes=board.notes,
        entrants=entrants,
        leagues=[(league, skill_against_time(league.standings, entrants)) for league in leagues],
        tasks=list(sections.tasks(board)),
        by_study=list(sections.by_study(board)),
        pairs_key=sections.PAIRS,
        figure=in_page,
        shade=_shade,
    )


WRITERS: dict[str, Callable[[Board], str]] = {
    "csv": lambda board: to_csv(board.results),
    "json": _json,
    "markdown": _markdown,
    "html": _html,
}


def _description(board: Board) -> str:
    return board.suite.description if board.suite else ""


def _shade(share: float) -> str:
    """Colour a share of wins: white at one half, and never so dark as to hide the number."""
    return f"{BLUE if share > 0.5 else VERMILION}{round(220 * abs(share - 0.5)):02x}"
