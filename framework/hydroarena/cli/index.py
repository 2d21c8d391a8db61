"""The command `hydroarena index`, which computes drought indices."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Any

import typer

from hydroarena.cli.data_options import DROUGHT, READING
from hydroarena.cli.options import PLUGIN, OptionGroup, accepts, emit, note, option, registry_with
from hydroarena.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from hydroarena.data.series.station import Station
    from hydroarena.weather.balance import IndexOptions


_UNITS: OptionGroup = {
    "units": option(str, "COL=UNIT,..", "Units that the file does not state, like pet=mm/day."),
}


@accepts(DROUGHT, _UNITS, READING, PLUGIN)
def index(
    file: Annotated[str, typer.Argument(metavar="FILE", help="Monthly weather or flow.")],
    classes: Annotated[
        bool, typer.Option("--classes", help="Add each value's drought class.")
    ] = False,
    events: Annotated[
        bool, typer.Option("--events", help="List the droughts in place of the months.")
    ] = False,
    **options: Any,
) -> None:
    """Compute SPEI (the default), SPI or SSI, as CSV."""
    import pandas as pd

    from hydroarena.data.csv_export import to_csv
    from hydroarena.data.load import load
    from hydroarena.study.settings import Settings

    if classes and events:
        raise InputError("--classes and --events give different tables. Choose one.")
    settings = Settings.of({"index": "spei", **options})
    registry = registry_with(settings.plugin)
    stations = load([file], settings, registry.readers)
    tables = []
    for station in stations:
        pet, indices = _computed(station, settings)
        table = _events(indices) if events else _months(pet, indices, classes)
        if len(stations) > 1:
            table.insert(0 if events else 1, "series", station.name)
        tables.append(table)
    emit(to_csv(pd.concat(tables)))


def _computed(station: Station, options: IndexOptions) -> tuple[pd.Series | None, list[pd.Series]]:
    from hydroarena.weather.balance import index_series, water_balance, weather_of
    from hydroarena.weather.plausibility import index_warnings

    weather = weather_of(station, options)
    start, end = options.calibration_start, options.calibration_end
    try:
        balance = water_balance(weather, options, station.latitude, end)
        indices = [
            index_series(balance, str(options.index), scale, end, start) for scale in options.scales
        ]
    except InputError as error:
        raise InputError(f"{station.source}: {error}") from None
    note(station.summary())
    for text in (*balance.notes, *(n for i in indices for n in i.notes)):
        note(text)
    for text in index_warnings(weather):
        note(f"Warning: {text}")
    return balance.pet, [series.values for series in indices]


def _months(pet: pd.Series | None, indices: list[pd.Series], with_classes: bool) -> pd.DataFrame:
    import pandas as pd

    from hydroarena import drought

    columns = {} if pet is None else {"pet": pet}
    columns |= {series.name: series for series in indices}
    if with_classes:
        columns |= {f"{s.name}-class": drought.classes(s).astype(object) for s in indices}
    return pd.DataFrame(columns).rename_axis("date").reset_index()


def _events(indices: list[pd.Series]) -> pd.DataFrame:
    import pandas as pd

    from hydroarena import drought

    tables = {series.name: drought.events(series) for series in indices}
    return pd.concat(tables, names=["index"]).reset_index(level="index")
