"""Files, folders and pandas objects become stations."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from hydroarena.calendars import PANDAS_FREQUENCIES
from hydroarena.data.options import ReadOptions
from hydroarena.data.station import Station
from hydroarena.errors import InputError
from hydroarena.sdk.reader import Reader


def load(
    sources: Sequence[str | Path], options: ReadOptions, readers: Mapping[str, type[Reader]]
) -> list[Station]:
    stations = []
    for source in map(str, sources):
        path = Path(source)
        if source.startswith("example:"):
            path = Path(__file__).parent / "examples" / source.removeprefix("example:")
        if not path.exists():
            raise InputError(f"{source}: there is no such file. Check the path.")
        for file in sorted(path.glob("*.csv")) if path.is_dir() else [path]:
            frame = pd.read_csv(file, index_col=0, parse_dates=True, float_precision="round_trip")
            stations.append(_station(file.stem, file.name, frame, options))
    return stations


def from_pandas(data: pd.Series | pd.DataFrame, options: ReadOptions) -> list[Station]:
    name = "series"
    if isinstance(data, pd.Series):
        name = name if data.name is None else str(data.name)
        data = data.to_frame("value" if data.name is None else name)
    return [_station(name, name, data, options)]


def _station(name: str, source: str, frame: pd.DataFrame, options: ReadOptions) -> Station:
    frame = frame.sort_index().astype(float).loc[options.start : options.end]
    days = frame.index.to_series().diff().median().days
    season_length = 365 if days < 7 else 52 if days < 28 else 12 if days < 365 else 1
    frame = frame.asfreq(PANDAS_FREQUENCIES[season_length]).rename_axis("date")
    return Station(name, source, season_length, frame)
