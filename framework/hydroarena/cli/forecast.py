"""hydroarena forecast"""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from hydroarena.cli.options import accepts, note
from hydroarena.cli.plugin_options import PLUGIN, registry_with
from hydroarena.cli.reading_options import READING
from hydroarena.errors import InputError


@accepts(PLUGIN, READING)
def forecast(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A result folder.")],
    data: Annotated[
        list[str] | None, typer.Option(metavar="FILE", help="A newer record. May be repeated.")
    ] = None,
    model: Annotated[
        str | None, typer.Option(metavar="NAME", help="Default: each task's chosen model.")
    ] = None,
    horizon: Annotated[
        int | None, typer.Option(metavar="H", min=1, max=1000, help="Default: the study's.")
    ] = None,
    **options: Any,
) -> None:
    """Forecast the coming steps with a study's tuned model; CSV on stdout."""
    import pandas as pd

    from hydroarena.data.csv_export import to_csv
    from hydroarena.data.load import load
    from hydroarena.study.future import forecast_with, tuned_model, updated
    from hydroarena.study.settings import Settings
    from hydroarena.study.storage.stored import StoredStudy

    study = StoredStudy(folder)
    plugins = options.pop("plugin", None) or filter(Path.is_file, map(Path, study.settings.plugin))
    registry = registry_with(plugins)
    if options and not data:
        raise InputError("Options for reading apply to a newer record. Name one with --data.")
    # The study's last date would cut off the very values that are new.
    reading = Settings.of({**study.manifest["settings"], "end": None, "stations": None, **options})
    stations = {s.name: s for s in load(data, reading, registry.readers)} if data else {}
    names = {task["series"] for task in study.manifest["tasks"]}
    if len(stations) == len(names) == 1:
        stations = dict(zip(names, stations.values(), strict=True))

    tables, refusals = [], []
    for stored in study:
        try:
            notes: list[str] = []
            tuned = tuned_model(stored, study.settings, registry, model)
            if data and stored.series not in stations:
                raise InputError(f'The newer data has no station "{stored.series}".')
            if data:
                tuned, notes = updated(tuned, stations[stored.series])
            table, remarks = forecast_with(tuned, horizon)
        except InputError as error:
            refusals.append(error)
            continue
        tables.append(table)
        for message in notes + remarks:
            note(message)
    if not tables:
        raise refusals[0]
    sys.stdout.write(to_csv(pd.concat(tables)))
    for refusal in refusals:
        note(f"Skipped: {refusal}")
    if refusals:
        raise typer.Exit(1)
