"""Write a table as CSV that is safe to open in a spreadsheet, or as JSON."""

import json
import re
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from hydroarena.sdk.settings import plain

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_NEEDS_QUOTES = re.compile('[,"\r\n]')


def as_text(cell: Any) -> Any:
    """Prefix an apostrophe to text that a spreadsheet would otherwise run as a formula."""
    if isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS):
        return f"'{cell}"
    return cell


def to_csv(table: pd.DataFrame, header: bool = True) -> str:
    """Format a table as CSV, with ISO dates, true and false, and empty cells for missing values.

    Arrow builds the text, because pandas takes ten times as long over a million forecasts.
    """
    top = _line(table.columns) if header else ""
    return top + _joined(_rows(table)) if table.size else top


def to_csv_by(pieces: Iterable[pd.DataFrame], column: str) -> dict[str, str]:
    """Format a table that comes in pieces, and return a CSV text for each value of a column."""
    texts, top = defaultdict[str, list[str]](list), ""
    for piece in (piece for piece in pieces if piece.size):
        top, rows = _line(piece.columns), _rows(piece)
        codes, values = piece[column].factorize()
        for code, value in enumerate(values):
            texts[value].append(_joined(rows.filter(codes == code)))
    return {value: "".join([top, *texts.pop(value)]) for value in list(texts)}


def records_to_csv(records: list[dict[str, Any]]) -> str:
    """Format a few rows of texts and numbers as `to_csv` would, without the cost of a DataFrame."""
    names = dict.fromkeys(name for record in records for name in record)
    return _line(names) + "".join(_line(map(record.get, names)) for record in records)


def _line(cells: Iterable[Any]) -> str:
    texts = ("" if cell is None or cell != cell else str(as_text(cell)) for cell in cells)
    return ",".join(map(_quoted, texts)) + "\n"


def _rows(table: pd.DataFrame) -> pa.Array:
    # A row of one empty cell must not look like a blank line.
    blank = _binary(b'""' if table.shape[1] == 1 else b"")
    columns = [_cells(column).fill_null(blank) for _, column in table.items()]
    return pc.binary_join_element_wise(*columns, _binary(b","))


def _joined(rows: pa.Array) -> str:
    text = pc.binary_join(pa.LargeListArray.from_arrays([0, len(rows)], rows), _binary(b"\n"))
    return f"{str(text[0].as_buffer(), 'utf-8', 'surrogatepass')}\n"


def _cells(column: pd.Series) -> pa.Array:
    """Return the CSV text of each cell of a column, with null for an empty one."""
    if column.dtype == np.float64:
        return _numbers(column.to_numpy())
    codes, distinct = column.factorize()
    values = distinct.array  # an index would turn single precision into double
    if column.dtype.kind == "M":
        texts = list(values.strftime("%Y-%m-%d"))
    elif column.dtype.kind == "b":
        texts = ["true" if value else "false" for value in values]
    else:
        texts = [_quoted(str(as_text(value))) for value in values]
    encoded = [text.encode("utf-8", "surrogatepass") or None for text in texts]
    return pa.array(encoded, pa.large_binary()).take(pa.array(codes, mask=codes < 0))


def _numbers(values: np.ndarray) -> pa.Array:
    """Spell floats as `repr` does. Arrow drops ".0", and turns to exponents at other sizes."""
    texts = pa.array(values, from_pandas=True).cast(pa.large_string()).cast(pa.large_binary())
    sizes = np.where(np.isnan(values), 0.5, np.abs(values))
    if (whole := sizes == np.floor(sizes)).any():
        texts = pc.if_else(
            whole, pc.binary_join_element_wise(texts, *map(_binary, (b"0", b"."))), texts
        )
    if (far := (sizes >= 1e9) | ((sizes < 1e-4) & (sizes > 0))).any():
        spelt = pa.array(map(repr, values[far].tolist()), pa.large_binary())
        texts = pc.replace_with_mask(texts, far, spelt)
    return texts


def _quoted(text: str) -> str:
    return '"{}"'.format(text.replace('"', '""')) if _NEEDS_QUOTES.search(text) else text


def _binary(text: bytes) -> pa.Scalar:
    return pa.scalar(text, pa.large_binary())


def to_json(table: pd.DataFrame) -> str:
    """Format a table as a JSON list of rows, with null for missing values."""
    dates = {name: table[name].dt.strftime("%Y-%m-%d") for name in table.select_dtypes("datetime")}
    rows = plain(table.assign(**dates).to_dict("records"))
    return json.dumps(rows, indent=1, ensure_ascii=False, allow_nan=False) + "\n"
