"""Typed tables: pandas objects, Parquet files, and what reader plugins return."""

import io

import numpy as np
import pandas as pd

from hydroarena.data import limits
from hydroarena.data.options import ReadOptions
from hydroarena.data.series.observations import Observations
from hydroarena.data.text.cells import as_cell
from hydroarena.data.text.table import Column, Table
from hydroarena.data.values.missing_codes import blank_codes, numbers_among
from hydroarena.data.vocabulary import role_named
from hydroarena.errors import InputError, explain
from hydroarena.sdk.reader import Reading


def frame_table(frame: pd.DataFrame, source: str) -> Table:
    """The index and the columns as cells that read back to the last bit."""
    if frame.empty:
        raise InputError(f"{source}: there are no values. Give a record with dates and numbers.")
    columns = []
    self_dated = any(
        dtype.kind not in "fiu" or role_named(str(name)) for name, dtype in frame.dtypes.items()
    )
    for level, name in enumerate(frame.index.names):
        labels = frame.index.get_level_values(level)
        counts_rows = labels.dtype.kind in "iu" and name is None
        is_year = counts_rows and labels.min() >= 1000 and labels.max() < 2400 and not self_dated
        if isinstance(labels, pd.DatetimeIndex | pd.PeriodIndex):
            columns.append(_column("date", labels))
        elif is_year or not counts_rows:
            columns.append(_column("" if name is None else str(name), labels))
    for position, label in enumerate(frame.columns):
        name = " ".join(map(str, label)).strip() if isinstance(label, tuple) else str(label)
        columns.append(_column(name, pd.Index(frame.iloc[:, position], tupleize_cols=False)))
    return Table(source, columns, np.arange(1, len(frame) + 1), separator=",")


def _column(name: str, values: pd.Index) -> Column:
    if isinstance(values, pd.PeriodIndex):
        values = values.to_timestamp()
    if values.dtype.kind == "f":
        numbers = values.to_numpy(dtype=np.float64, na_value=np.nan)
        codes, bits = pd.factorize(np.ascontiguousarray(numbers).view(np.int64))
        cells = [as_cell(n) if n == n else "" for n in bits.view(np.float64).tolist()]
        return Column(name, codes, cells)
    if values.dtype.kind == "b":
        values = values.astype("Int64")
    if values.dtype == object:
        values = values.map(lambda v: "" if v is pd.NA or v is pd.NaT or v is None else as_cell(v))
    codes, distinct = pd.factorize(values)
    return Column.of(name, np.array([*map(as_cell, distinct), ""], dtype=object)[codes])


def parquet_table(content: bytes, source: str) -> Table:
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(io.BytesIO(content))
        limits.check_cells(source, file.metadata.num_rows, file.metadata.num_columns)
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        size = sum(group.total_byte_size for group in groups)
        limits.check_bytes(source, size, limits.MAX_UNPACKED_BYTES, "unpacks to something")
        return frame_table(file.read().to_pandas(), source)
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{source}: the Parquet file is damaged ({explain(error)}). Save it again."
        ) from None


def observe_reading(reading: Reading, source: str, options: ReadOptions) -> Observations:
    frame = reading.frame
    if not isinstance(frame.index, pd.DatetimeIndex) or frame.index.hasnans:
        raise TypeError("a Reading's frame needs a DatetimeIndex without NaT")
    if frame.empty:
        raise InputError(f"{source}: there are no values. Check that the file is complete.")
    codes, real = numbers_among(options.missing), numbers_among(options.not_missing)
    values, notes = {}, list(reading.notes)
    for name in frame:
        numbers = frame[name].to_numpy(dtype=np.float64, na_value=np.nan)
        values[str(name)], guesses = blank_codes(numbers, codes, real)
        notes += guesses
    return Observations(
        source,
        None if reading.station is None else str(reading.station),
        frame.index.tz_localize(None).to_numpy().astype("datetime64[s]"),
        values,
        position=lambda row: f"record {row + 1}",
        cell=lambda name, row: as_cell(values[name][row]),
        units=dict(reading.units),
        totals=reading.totals,
        latitude=reading.latitude,
        notes=tuple(dict.fromkeys(notes)),
    )
