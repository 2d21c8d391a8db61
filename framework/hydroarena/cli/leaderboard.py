"""The command `hydroarena leaderboard`, which ranks models over several studies."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hydroarena.cli.options import emit, note
from hydroarena.writing import write_whole

if TYPE_CHECKING:
    from hydroarena.publish.board.ranking import Board


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"
    MARKDOWN = "markdown"
    HTML = "html"


Ahead = Annotated[int, typer.Option(metavar="N", min=1, help="Rank the forecasts N steps ahead.")]
Shown = Annotated[Format, typer.Option(help="What goes to stdout.")]
Out = Annotated[
    list[Path] | None,
    typer.Option(metavar="FILE", help="Write a .csv, .json, .md or .html. May be repeated."),
]


def leaderboard(
    folders: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[DIR...]", help="Result folders, or folders of them. Default: results."
        ),
    ] = None,
    mlflow: Annotated[
        bool, typer.Option("--mlflow", help="Read the runs from MLflow instead of folders.")
    ] = False,
    tracking_uri: Annotated[
        str | None, typer.Option(metavar="URI", help="Read the runs in this MLflow store.")
    ] = None,
    ahead: Ahead = 1,
    format: Shown = Format.TABLE,
    out: Out = None,
) -> None:
    """Gather studies into one leaderboard, from result folders or from MLflow."""
    from hydroarena.publish.board import sources
    from hydroarena.publish.board.ranking import rank
    from hydroarena.publish.tracking.address import Address

    formats = formats_of(out)
    tracked = mlflow or tracking_uri is not None
    found = sources.from_folders(folders or ([] if tracked else [Path("results")]), ahead)
    if tracked:
        found += sources.from_mlflow(Address.of(tracking_uri), ahead)
    publish(rank(found, ahead), format, formats)


def formats_of(out: list[Path] | None) -> dict[Path, str]:
    from hydroarena.publish.board.documents import format_for

    return {path: format_for(path) for path in out or ()}


def publish(board: "Board", format: Format, formats: dict[Path, str]) -> None:
    from hydroarena.publish.board import documents
    from hydroarena.publish.terminal import console

    for path, name in formats.items():
        write_whole(path, documents.WRITERS[name](board))
    if format is Format.TABLE:
        documents.show(board, console())
    else:
        emit(documents.WRITERS[format](board))
    if format is Format.CSV:  # the other formats hold the notes themselves
        for message in board.notes:
            note(message)
    for path in formats:
        note(f"Wrote {path}")
