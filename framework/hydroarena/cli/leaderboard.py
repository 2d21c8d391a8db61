"""hydroarena leaderboard"""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from hydroarena.cli.options import note


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"
    MARKDOWN = "markdown"
    HTML = "html"


def leaderboard(
    folders: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[DIR...]", help="Result folders, or folders of them. Default: results."
        ),
    ] = None,
    mlflow: Annotated[
        bool, typer.Option("--mlflow", help="Read the runs in the store that run tracks to.")
    ] = False,
    tracking_uri: Annotated[
        str | None, typer.Option(metavar="URI", help="Read the runs in this MLflow store.")
    ] = None,
    ahead: Annotated[
        int, typer.Option(metavar="N", min=1, help="Rank the forecasts N steps ahead.")
    ] = 1,
    format: Annotated[Format, typer.Option(help="What goes to stdout.")] = Format.TABLE,
    out: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Write a .csv, .json, .md or .html. May be repeated."),
    ] = None,
) -> None:
    """Gather studies into one leaderboard, from result folders or from MLflow."""
    from hydroarena.publish.board import documents, sources
    from hydroarena.publish.board.ranking import rank
    from hydroarena.publish.terminal import console
    from hydroarena.publish.tracking.address import Address

    formats = {path: documents.format_for(path) for path in out or ()}
    tracked = mlflow or tracking_uri is not None
    found = sources.from_folders(folders or ([] if tracked else [Path("results")]), ahead)
    if tracked:
        found += sources.from_mlflow(Address.of(tracking_uri), ahead)
    board = rank(found, ahead)

    for path, name in formats.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(documents.WRITERS[name](board).encode())
    if format is Format.TABLE:
        documents.show(board, console())
    else:
        sys.stdout.write(documents.WRITERS[format](board))
    if format is Format.CSV:  # the other formats hold the notes themselves
        for message in board.notes:
            note(message)
    for path in formats:
        note(f"Wrote {path}")
