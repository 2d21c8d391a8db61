"""One issue in an archive: a folder of CSV files, and a JSON file that describes them."""

import io
import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hydroarena.calendars import FREQUENCY_NAMES
from hydroarena.data.csv_export import as_text, to_csv
from hydroarena.data.series.raw import RawRecord
from hydroarena.errors import InputError
from hydroarena.sdk.distribution import LEVELS
from hydroarena.study.routine.shelf import checksum
from hydroarena.units import Measure

FORMAT = 1
ABOUT, FORECASTS = "issue.json", "forecasts.csv"
REFERENCES, OBSERVATIONS = "climatology.csv", "observations.csv"
QUANTILES = [f"q{level:g}" for level in LEVELS]
_TEXT = ("series", "target", "model", "unit", "data_hash", "issued", "column", "step")
_OBSERVATION_COLUMNS = ["series", "column", "step", "date", "value", "unit"]


def entry_files(
    about: dict[str, Any],
    forecasts: Sequence[pd.DataFrame],
    references: Sequence[pd.DataFrame],
    received: Mapping[str, Sequence[RawRecord]],
) -> dict[str, bytes]:
    """Return the files of one issue by name. `received` holds each station's new observations."""
    pieces = [(series, piece) for series, own in received.items() for piece in own]
    observations = [rows for series, piece in pieces for rows in _observation_rows(series, piece)]
    tables = {FORECASTS: forecasts, REFERENCES: references, OBSERVATIONS: observations}
    files = {name: to_csv(pd.concat(parts)).encode() for name, parts in tables.items() if parts}
    described = [
        {
            "series": series,
            "file": piece.source,
            "steps_a_year": piece.own,
            "last_row": piece.end.isoformat(),
            "columns": {name: asdict(piece.measures[name]) for name in piece.columns},
        }
        for series, piece in pieces
    ]
    sums = {name: checksum(content) for name, content in files.items()}
    document = {"format": FORMAT, **about, "observations": described, "sha256": sums}
    return files | {ABOUT: json.dumps(document, indent=1, ensure_ascii=False).encode()}


class Entry:
    """An issue as it is read back. A file that has changed since it was written is refused."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        try:
            about = json.loads((folder / ABOUT).read_bytes())
            newer = about["format"] > FORMAT
            if not newer:
                self.issued: str = about["issued"]
                self.study: str = about["study"]
                self.records: dict[str, list[str]] = about["study_records"]
                """For each station, the data hashes of the study's tasks."""
                self.listed: list[dict[str, str]] = about["forecasts"]
                self._described: list[dict[str, Any]] = about["observations"]
                self._sums: dict[str, str] = about["sha256"]
        except (OSError, ValueError, KeyError, TypeError):
            raise self._damaged(ABOUT) from None
        if newer:
            raise InputError(f"{folder} was written by a newer Hydroarena. Upgrade Hydroarena.")

    def table(self, name: str) -> pd.DataFrame | None:
        """Read one of the issue's CSV files. Return None if the issue has no such rows."""
        if name not in self._sums:
            return None
        path = self.folder / name
        content = path.read_bytes() if path.is_file() else b""
        if checksum(content) != self._sums[name]:
            raise self._damaged(name)
        table = pd.read_csv(
            io.BytesIO(content),
            dtype=dict.fromkeys(_TEXT, str),
            keep_default_na=False,
            na_values=[""],
        )
        for column in table.columns.intersection(_TEXT):
            table[column] = table[column].fillna("").map(lambda t: self._spellings.get(t, t))
        for column in table.columns.intersection(["origin", "date", "first_date"]):
            table[column] = np.array(table[column], "datetime64[us]")
        return table

    @cached_property
    def received(self) -> dict[str, list[RawRecord]]:
        """The observations that came with this issue, by station."""
        table, found = self.table(OBSERVATIONS), dict[str, list[RawRecord]]()
        groups = {} if table is None else dict(list(table.groupby(["series", "step", "column"])))
        for piece in self._described:
            series, own, columns = piece["series"], piece["steps_a_year"], {}
            for name in piece["columns"]:
                rows = groups.get((series, _step(own), name), {"date": [], "value": []})
                dates = pd.DatetimeIndex(np.array(rows["date"], "datetime64[us]"))
                columns[name] = pd.Series(np.array(rows["value"], float), dates)
            measures = {name: Measure(**given) for name, given in piece["columns"].items()}
            end = pd.Timestamp(piece["last_row"])
            record = RawRecord(str(self.folder / OBSERVATIONS), own, columns, measures, end)
            found.setdefault(series, []).append(record)
        return found

    @cached_property
    def _spellings(self) -> dict[str, str]:
        """The real names, by their spelling in the CSV files, which guards against formulas."""
        names = [forecast[key] for forecast in self.listed for key in ("series", "target", "model")]
        names += [
            name for piece in self._described for name in (piece["series"], *piece["columns"])
        ]
        return {as_text(name): name for name in names}

    def _damaged(self, name: str) -> InputError:
        return InputError(
            f"{self.folder / name} is missing, or has changed since it was archived. Restore it "
            f"from a backup, or move the folder {self.folder.name} out of the archive."
        )


def _observation_rows(series: str, piece: RawRecord) -> list[pd.DataFrame]:
    tables = []
    for name, values in piece.columns.items():
        if len(values):
            dates = np.datetime_as_string(values.index.to_numpy(), "D" if piece.own else "s")
            cells = (
                series,
                name,
                _step(piece.own),
                dates,
                values.to_numpy(),
                piece.measures[name].unit,
            )
            tables.append(pd.DataFrame(dict(zip(_OBSERVATION_COLUMNS, cells, strict=True))))
    return tables


def _step(own: int | None) -> str:
    return FREQUENCY_NAMES[own] if own else "other"
