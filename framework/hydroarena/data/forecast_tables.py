"""Reads a file of forecasts that were made elsewhere, of a river or of the weather."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from hydroarena.data.files import HEAD_BYTES, plugin_for
from hydroarena.data.long_tables import read_long_table
from hydroarena.data.options import ReadOptions, reading_beside
from hydroarena.data.vocabulary import bare_key, name_key
from hydroarena.errors import InputError, explain, joined
from hydroarena.sdk.reader import Reader
from hydroarena.units import unit_in_name, without_unit

_DATES = {
    "origin": (),
    "issued": (
        *("issue", "issue date", "issue time", "issued on", "publication date", "init"),
        *("init time", "reference time", "forecast reference time"),
    ),
    "date": ("valid", "valid date", "valid time", "target date", "time"),
}
_LABELS = {
    "series": ("station", "station id", "site", "site id", "location", "location id", "gauge"),
    "member": ("ensemble member", "realization", "realisation", "number", "trace"),
    "study": (),
    "target": (),
    "model": (),
    "unit": ("units",),
}
# A study's other reading options describe the layout of its record, not of this file.
_SHARED_OPTIONS = {"missing", "not_missing", "time_zone"}
_MOST_LISTED = 6


@dataclass(frozen=True, eq=False)
class ForecastTable:
    """A file of forecasts, with a row for each value. The index numbers the file's rows."""

    source: str
    frame: pd.DataFrame
    """The columns "date", "origin" or "issued", any labels such as "member", and the values."""
    units: Mapping[str, str]
    notes: tuple[str, ...]
    place: Callable[[int], str]
    """A function that names the file and line of a row, for messages."""
    _number: Callable[[str], np.ndarray]

    def __len__(self) -> int:
        return len(self.frame)

    def __contains__(self, name: str) -> bool:
        return name in self.frame

    @property
    def value_columns(self) -> list[str]:
        return [name for name in self.frame if name not in _DATES and name not in _LABELS]

    def numbers(self, name: str) -> np.ndarray:
        """Return a column of values, with NaN for missing ones. Text among them is refused."""
        return self._number(name)[self.frame.index]

    def dates(self, name: str) -> np.ndarray:
        return self.frame[name].to_numpy().astype("datetime64[s]")

    def labels(self, name: str) -> list[str]:
        """Return the distinct values of a column such as "series", or none if there is none."""
        return list(self.frame[name].unique()) if name in self else []

    def listed(self, name: str) -> str:
        """Quote the first few `labels`, for a message."""
        labels = [f'"{label}"' for label in self.labels(name)]
        more = [f"{len(labels) - _MOST_LISTED} more"] if labels[_MOST_LISTED:] else []
        return joined(labels[:_MOST_LISTED] + more)

    def unit_of(self, name: str) -> str:
        """Return the unit that the file states for a column, or "" if it states none."""
        return self.units.get(name) or unit_in_name(name)

    def where(self, rows: np.ndarray) -> "ForecastTable":
        return replace(self, frame=self.frame[rows])

    def labelled(self, name: str, *wanted: str) -> "ForecastTable":
        """Keep the rows whose column `name` has the first of the `wanted` labels that occurs.

        Where no label matches exactly, case and leading zeros are ignored.
        """
        labels = self.labels(name)
        for key in (str, _loosely):
            for one in wanted:
                if found := [label for label in labels if key(label) == key(one)]:
                    return self.where(self.frame[name].isin(found).to_numpy())
        return self.where(np.zeros(len(self), bool))

    def of_station(self, station: str, alone: bool) -> "ForecastTable":
        """Keep one station's rows. If the study has no other (`alone`), any one name will do."""
        if "series" not in self and not alone:
            raise InputError(
                f"{self.source} does not say which station each forecast is for, and the study "
                'has several. Add a column "series" with their names.'
            )
        if alone and len(self.labels("series")) < 2:
            return self
        return self.labelled("series", station)


def read_forecasts(
    path: str, options: ReadOptions, readers: Mapping[str, type[Reader]], dated: bool = True
) -> ForecastTable:
    """Read forecasts from a table saved in any way that a record may be, or by a reader plugin.

    The column "date" is required only if `dated` is true.
    """
    file = Path(path).expanduser()
    if not file.is_file():
        raise InputError(f"{path}: there is no such file of forecasts. Check the path.")
    with file.open("rb") as opened:
        reader, _ = plugin_for(file, opened.read(HEAD_BYTES), readers)
    table = _through_plugin(reader, file) if reader else _as_table(file, options)
    if (dated and "date" not in table) or not ("issued" in table or "origin" in table):
        raise InputError(
            f"{path} has the columns {joined(map(str, table.frame))}. Forecasts need two columns "
            'of dates: "issued" for when each was made, and "date" for what it forecasts.'
        )
    for name in _DATES.keys() & set(table.frame):
        if (blank := table.frame[name].isna()).any():
            raise InputError(f'{table.place(int(blank.argmax()))}: "{name}" is empty. Fill it in.')
    if not len(table):
        raise InputError(f"{path} holds no forecasts. Check that the file is complete.")
    labels = {name: table.frame[name].astype("category") for name in _LABELS if name in table}
    return replace(table, frame=table.frame.assign(**labels))


def plain_name(column: str) -> str:
    """Return a column's name without its unit, case and spacing, for comparisons."""
    return bare_key(without_unit(column) or column)


def _as_table(file: Path, options: ReadOptions) -> ForecastTable:
    with reading_beside(options, _SHARED_OPTIONS) as shared:
        table = read_long_table(file, _DATES, _LABELS, shared)
    return ForecastTable(
        table.source, table.frame, table.units, table.notes, table.place, table.number
    )


def _through_plugin(reader: type[Reader], file: Path) -> ForecastTable:
    try:
        reading = reader().read_forecasts(file)
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f'{file}: the reader "{reader.name}" failed ({explain(error)}). Check that the file '
            "is complete."
        ) from None
    frame = reading.frame.reset_index(drop=True)

    def number(name: str) -> np.ndarray:
        values = frame[name].to_numpy(float)
        return np.where(np.isfinite(values), values, np.nan)

    return ForecastTable(
        str(file), frame, reading.units, reading.notes, lambda row: str(file), number
    )


def _loosely(label: str) -> str:
    """Normalise a label for matching: ignore case, leading zeros and a leading apostrophe.

    Spreadsheets drop the zeros of a gauge's number, and our exports guard formulas with a quote.
    """
    return name_key(label).lstrip("'0").casefold()
