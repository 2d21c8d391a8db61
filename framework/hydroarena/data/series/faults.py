"""Finds what makes a column unusable: text among its numbers, or two values for one date."""

import re
from itertools import combinations

import numpy as np
import pandas as pd

from hydroarena.calendars import STEP_NAMES
from hydroarena.data.values.observations import Observations


def one_value_a_date(
    found: Observations, rows: np.ndarray, dates: np.ndarray, own: int | None
) -> tuple[np.ndarray, dict[str, np.ndarray], dict[str, str]]:
    """Reduce each column to one value a date.

    Return the dates, the values, and any column's fault.
    """
    distinct, slots = np.unique(dates, return_inverse=True)
    values, faults = {}, {}
    for name, column in found.values.items():
        known = np.flatnonzero(~np.isnan(column[rows]))
        numbers, origin, slot = column[rows[known]], rows[known], slots[known]
        clashes = np.flatnonzero((slot[1:] == slot[:-1]) & (numbers[1:] != numbers[:-1]))
        values[name] = np.full(len(distinct), np.nan)
        if np.isinf(numbers).any():
            faults[name] = _not_a_number(found, name, origin[np.isinf(numbers)])
        elif len(clashes):
            faults[name] = _two_values(found, name, origin[clashes[0] : clashes[0] + 2], own)
        else:
            values[name][slot] = numbers
    return distinct, values, faults


def _not_a_number(found: Observations, name: str, rows: np.ndarray) -> str:
    row = min(rows[:400], key=lambda r: int(re.sub(r"\D", "", found.position(r)) or 0))
    cell = found.cell(name, row)[:60]
    infinite = re.fullmatch(r"[+-]?(inf(inity)?|∞|[\d.]+e\+?\d+)", cell, re.IGNORECASE)
    more = f" ({len(rows) - 1:,} more cells are not either)" if len(rows) > 2 else ""
    remedy = "Correct it, or add it to --missing."
    if "," in cell:
        remedy = "Correct it: --missing would take its comma for the start of another code."
    return (
        f'{found.source}, {found.position(row)}: "{cell}" in column "{name}" is not a '
        f"{'finite ' if infinite else ''}number{more}. {remedy}"
    )


def _two_values(found: Observations, name: str, rows: np.ndarray, own: int | None) -> str:
    first, second = rows
    same = found.instants[first] == found.instants[second]
    day = np.datetime_as_string(found.instants[second], unit="D" if own else "m")
    when = day if same or not own else f"the {STEP_NAMES[own]} of {day}"
    remedy = "Keep one, or give the file's own --frequency and gather them with --resample."
    if own == 365:
        remedy = "Keep one. If part of the record is finer than a day, add --resample daily."
    if same:
        remedy = (
            "Keep one, or name the column that tells them apart with --station-column or "
            "--variable-column."
        )
        if name not in found.set_aside and (apart := ",".join(_telling_apart(found, name))):
            remedy = (
                f'Keep one, or tell them apart with --variable-column "{apart}" (or '
                "--station-column, if they are from different places)."
            )
        if own in (1, 12):
            remedy += " If a column counts weeks or ten-day steps, add it to --date-column."
    return (
        f'{found.source}, {found.position(second)}: column "{name}" has two different values for '
        f"{when}: {found.cell(name, second)} here and {found.cell(name, first)} in "
        f"{found.position(first)}. {remedy}"
    )


def _telling_apart(found: Observations, name: str) -> list[str]:
    """Find the fewest label columns that explain repeated dates, judging from a sample of rows."""
    table = pd.DataFrame({"instant": found.instants, "value": found.values[name]}).dropna()
    table = table[table.duplicated("instant", keep=False)].sort_values("instant").head(500)
    labels = [c for c in found.values if c in found.set_aside and c != name and "," not in c]
    labels = [c for c in labels if not re.fullmatch(r"label( \d+)?", c)][:10]  # made-up names
    cells = {c: np.array([found.cell(c, row) for row in table.index]) for c in labels}
    for count in (1, 2, 3):
        for chosen in combinations(labels, count):
            groups = table.groupby([table["instant"], *(cells[c] for c in chosen)])
            if groups["value"].nunique().max() == 1:
                return list(chosen)
    return []
