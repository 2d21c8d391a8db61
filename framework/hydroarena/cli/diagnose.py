"""The command `hydroarena diagnose`, which runs statistical tests on a series."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hydroarena.cli.data_options import READING
from hydroarena.cli.options import PLUGIN, accepts, emit, note, registry_with
from hydroarena.errors import InputError, explain, unknown

if TYPE_CHECKING:
    import pandas as pd

    from hydroarena.data.series.station import Station
    from hydroarena.sdk.registry import Registry


def _count(text: str, most: int | None = None) -> Any:
    return typer.Option(metavar="N", min=0, max=most, help=text)


@accepts(READING, PLUGIN)
def diagnose(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A data file.")],
    target: Annotated[
        str | None, typer.Option(metavar="COL", help="The column, if there are several.")
    ] = None,
    transform: Annotated[
        str | None, typer.Option(metavar="NAME", help="Transform it first, such as by log.")
    ] = None,
    difference: Annotated[int, _count("Then difference it so many times.", 2)] = 0,
    seasonal_difference: Annotated[int, _count("And so many times by a year.", 2)] = 0,
    hegy_lags: Annotated[int | None, _count("HEGY's lags. Default: by an LM test.")] = None,
    no_hegy_trend: Annotated[
        bool, typer.Option("--no-hegy-trend", help="Leave the trend out of HEGY.")
    ] = False,
    fitted: Annotated[int, _count("For residuals: their model's ARMA coefficients.")] = 0,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, with all details.")] = False,
    **options: Any,
) -> None:
    """Test a series for trend, jumps, unit roots and dependence."""
    from hydroarena import diagnostics
    from hydroarena.data.load import load
    from hydroarena.diagnostics.text import as_text
    from hydroarena.study.settings import Settings

    settings = Settings.of(options)
    registry = registry_with(settings.plugin)
    stations = load([file], settings, registry.readers)
    station, series = _chosen(stations, target)
    for text in station.notes:
        note(text)

    name, steps = str(series.name), []
    if transform:
        series = _transformed(series, transform, registry, station.source)
        steps.append(f"the {transform} transform")
    for lag in [1] * difference + [station.season_length] * seasonal_difference:
        series = series.diff(lag)
        steps.append(f"a difference at lag {lag}")
    if not series.notna().any():
        raise InputError(
            f'{station.source}: differencing leaves no value of "{name}". '
            "Difference less, or use a longer record."
        )

    diagnosis = diagnostics.diagnose(
        series, station.season_length, hegy_lags, not no_hegy_trend, fitted
    )
    first, last = (date.date().isoformat() for date in series.dropna().index[[0, -1]])
    if as_json:
        about = {"series": station.name, "target": name, "start": first, "end": last}
        about |= {"transform": transform or "none"}
        orders = {"difference": difference, "seasonal_difference": seasonal_difference}
        print(json.dumps(about | orders | diagnosis.to_dict(), indent=2, allow_nan=False))
    else:
        after = f", after {' and '.join(steps)}" if steps else ""
        emit(as_text(diagnosis, f"{station.name}, {name}: {first} to {last}{after}") + "\n")


def _chosen(stations: list[Station], target: str | None) -> tuple[Station, pd.Series]:
    """Return the only station and the column to test, without blank ends."""
    station = stations[0]
    if len(stations) > 1:
        names = ", ".join(other.name for other in stations[:10])
        raise InputError(
            f"There are {len(stations)} stations, such as {names}. Name one with --station."
        )
    if target is None and len(station.columns) != 1:
        raise InputError(
            f"{station.source} has {len(station.columns)} value columns: "
            f"{', '.join(station.columns)}. Name one with --target."
        )
    series = station.column(station.columns[0] if target is None else target)
    if not series.notna().any():
        raise InputError(f'{station.source}: the column "{series.name}" has no values.')
    return station, series.loc[series.first_valid_index() : series.last_valid_index()]


def _transformed(series: pd.Series, name: str, registry: Registry, source: str) -> pd.Series:
    from hydroarena.sdk.history import History

    if name not in registry.transforms:
        raise unknown("transform", name, registry.transforms)
    try:
        transform = registry.transforms[name]()
        transform.fit(History.of(series))
        return transform.forward(series)
    except Exception as error:  # a plugin's own fault is reported too, without a traceback
        cause = explain(error).removeprefix("ValueError: ").rstrip(".")
        raise InputError(
            f'{source}, column "{series.name}": {cause}. Choose another --transform.'
        ) from None
