"""A table as CSV that is safe to open in a spreadsheet, or as JSON."""

import json
from typing import Any

import pandas as pd

from hydroarena.sdk.settings import plain

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def as_text(cell: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS):
        return f"'{cell}"
    return cell


def to_csv(table: pd.DataFrame, header: bool = True) -> str:
    """The columns as CSV: ISO dates, true and false, and an empty cell for what is missing."""
    safe = table.copy()
    for position, dtype in enumerate(table.dtypes):
        column = table.iloc[:, position]
        if pd.api.types.is_bool_dtype(dtype):
            safe.isetitem(position, column.map({True: "true", False: "false"}))
        elif dtype.kind == "O":
            safe.isetitem(position, column.map({cell: as_text(cell) for cell in column.unique()}))
    safe.columns = [as_text(name) for name in table.columns]
    return safe.to_csv(index=False, header=header, date_format="%Y-%m-%d", lineterminator="\n")


def to_json(table: pd.DataFrame) -> str:
    """A list of the CSV's rows, with null for an empty cell."""
    dates = {name: table[name].dt.strftime("%Y-%m-%d") for name in table.select_dtypes("datetime")}
    rows = plain(table.assign(**dates).to_dict("records"))
    return json.dumps(rows, indent=1, ensure_ascii=False, allow_nan=False) + "\n"
