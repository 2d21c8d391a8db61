"""The command `hydroarena verify`, which scores archived forecasts."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from hydroarena.cli.data_options import READING
from hydroarena.cli.options import PLUGIN, accepts, emit, note


@accepts(PLUGIN, READING)
def verify(
    archive: Annotated[
        Path, typer.Argument(metavar="DIR", help="An archive that forecast --archive wrote.")
    ],
    data: Annotated[
        list[str] | None,
        typer.Option(metavar="FILE", help="Observations that it lacks. May be repeated."),
    ] = None,
    latest: Annotated[
        bool, typer.Option("--latest", help="Score a reissue instead of the first forecast.")
    ] = False,
    model: Annotated[
        str | None, typer.Option(metavar="NAME", help="Score only this model's forecasts.")
    ] = None,
    scores: Annotated[
        bool, typer.Option("--scores", help="Write scores by station and lead time.")
    ] = False,
    out: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Also write an .html page, .csv or .json."),
    ] = None,
    **options: Any,
) -> None:
    """Score archived forecasts against what was observed: a table, or CSV if piped."""
    from hydroarena.data.csv_export import to_csv
    from hydroarena.publish.terminal import console
    from hydroarena.publish.verification.documents import show_reviews
    from hydroarena.verification import verified

    plugins = options.pop("plugin", [])
    found, whole = verified(archive, data, latest, model, out or [], plugins, options, note, scores)
    if sys.stdout.isatty():
        show_reviews(found._reviews, console())
    else:
        emit(to_csv(found.scores if scores else found.forecasts))
        note(found.verdict)
    for message in [*found.notes, *(f"Wrote {path}" for path in out or ())]:
        note(message)
    if not whole:
        raise typer.Exit(1)
