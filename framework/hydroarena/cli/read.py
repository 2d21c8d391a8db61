"""The command `hydroarena read`, which shows how a file is understood."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from hydroarena.cli.data_options import READING
from hydroarena.cli.options import PLUGIN, accepts, emit, note, registry_with
from hydroarena.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from hydroarena.data.series.station import Station


@accepts(READING, PLUGIN)
def read(
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="Files or folders.")],
    column: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Show only this column. Repeatable.")
    ] = None,
    **options: Any,
) -> None:
    """Show how a file is understood: the clean table as CSV, and each guess on stderr."""
    import pandas as pd

    from hydroarena.data.csv_export import to_csv
    from hydroarena.data.load import load
    from hydroarena.study.settings import Settings

    settings = Settings.of(options)
    registry = registry_with(settings.plugin)
    stations = load(files, settings, registry.readers)
    tables = [_table(station, column or []) for station in stations]
    for station, table in zip(stations, tables, strict=True):
        _describe(station, table, every_column=not column)
    tables = [
        table.rename(columns=_corrected_names(station))
        for station, table in zip(stations, tables, strict=True)
    ]
    if len(stations) == 1:
        whole = tables[0]
    else:
        whole = pd.concat(tables, keys=[station.name for station in stations], names=["station"])
        whole = whole.swaplevel()
    emit(to_csv(whole.copy().reset_index(allow_duplicates=True)))


def _table(station: "Station", names: list[str]) -> "pd.DataFrame":
    """Return the columns that were named, or all that can be read, without blank ends."""
    import pandas as pd

    if len(names) == 1 and station.find(names[0]) is None and names[0] not in station.frame:
        names = names[0].split(",")
    sound = [name for name in station.columns if name not in station.faults]
    names = names or sound or station.columns
    if not names:
        raise InputError(f"{station.source}: no column has values. Check --missing.")
    table = pd.concat([station.column(name) for name in names], axis=1)
    return table.loc[table.first_valid_index() : table.last_valid_index()]


def _corrected_names(station: "Station") -> dict[str, str]:
    """Correct the units in column names: monthly sums of "rain (mm/day)" are headed "rain (mm)"."""
    return {name: measure.renamed(name) for name, measure in station.measures.items()}


def _describe(station: "Station", table: "pd.DataFrame", every_column: bool) -> None:
    place = "" if station.latitude is None else f", latitude {station.latitude:g}"
    note(f"{station.name}: {station.span(table.index)}{place}")
    for name, values in table.items():
        missing = values.isna().to_numpy()
        runs = int(missing[0]) + int((missing[1:] & ~missing[:-1]).sum())
        gaps = f"{missing.sum():,} missing in {runs:,} gap{'s' * (runs > 1)}" if runs else "no gaps"
        label = station.measure(str(name)).label(str(name))
        note(f"  {label}: {values.count():,} values, {gaps}")
    for guess in station.notes:
        note(f"  Note: {guess}")
    if every_column:
        if aside := [name for name in station.frame if name in station.set_aside]:
            note(f"  Set aside as flags, labels or empty: {', '.join(aside)}")
        for name in station.columns:
            if name in station.faults:
                note(f'  Left out "{name}": {station.faults[name]}')
