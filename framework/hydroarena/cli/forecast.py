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
    quantiles: Annotated[
        str | None, typer.Option(metavar="0.05,0.5", help="Add these quantiles as columns.")
    ] = None,
    **options: Any,
) -> None:
    """Forecast the coming steps with a study's tuned model; CSV on stdout."""
    import pandas as pd

    from hydroarena.data.csv_export import to_csv
    from hydroarena.study.future.newer import newer_stations, updated
    from hydroarena.study.future.outlook import forecast_with
    from hydroarena.study.future.tuned import tuned_model
    from hydroarena.study.settings import Settings
    from hydroarena.study.storage.stored import StoredStudy

    study = StoredStudy(folder)
    plugins = options.pop("plugin", None) or filter(Path.is_file, map(Path, study.settings.plugin))
    registry = registry_with(plugins)
    settings = study.settings
    if quantiles:
        settings = Settings.of(settings.model_dump(exclude_unset=True) | {"quantiles": quantiles})
    if options and not data:
        raise InputError("Options for reading apply to a newer record. Name one with --data.")
    stations = newer_stations(study, data, options, registry) if data else {}

    tables, refusals = [], []
    for stored in study:
        try:
            notes: list[str] = []
            tuned = tuned_model(stored, settings, registry, model)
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
