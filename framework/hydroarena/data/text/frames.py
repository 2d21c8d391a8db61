"""Convert data frames and Parquet files to text tables, to be read by the same rules as files."""

import io

import numpy as np
import pandas as pd

from hydroarena.data import limits
from hydroarena.data.text.cells import as_cell
from hydroarena.data.text.decoding import refusing_damage
from hydroarena.data.text.table import Column, TextTable
from hydroarena.data.vocabulary import role_named
from hydroarena.errors import InputError


def frame_table(frame: pd.DataFrame, source: str) -> TextTable:
    """Convert a frame's index and columns to text cells that read back without loss."""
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
    return TextTable(source, columns, np.arange(1, len(frame) + 1), separator=",")


def _column(name: str, values: pd.Index) -> Column:
    if isinstance(values, pd.PeriodIndex):
        # pandas names a fiscal year by its end: 1971 in "Y-SEP" begins in October 1970.
        annual = isinstance(values.freq, pd.offsets.YearEnd)
        values = (values.asfreq("D", "end") if annual else values).to_timestamp()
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


def parquet_table(content: bytes, source: str) -> TextTable:
    from pyarrow import parquet

    with refusing_damage(source, "the Parquet file is damaged", "Save it again."):
        file = parquet.ParquetFile(io.BytesIO(content))
        limits.check_cells(source, file.metadata.num_rows, file.metadata.num_columns)
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        size = sum(group.total_byte_size for group in groups)
        limits.check_bytes(source, size, limits.MAX_UNPACKED_BYTES, "unpacks to something")
        return frame_table(file.read().to_pandas(), source)
