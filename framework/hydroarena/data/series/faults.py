"""Finds what makes a column unusable: text among its numbers, or two values for one date."""

import re

import numpy as np

from hydroarena.calendars import STEP_NAMES
from hydroarena.data.values.observations import Observations


def one_value_a_date(
    found: Observations, rows: np.ndarray, dates: np.ndarray, own: int | None
) -> tuple[np.ndarray, dict[str, np.ndarray], dict[str, str]]:
    """The distinct dates, each column's values on them, and what is wrong with any column."""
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
    row = min(rows, key=lambda r: int(re.sub(r"\D", "", found.position(r)) or 0))
    cell = found.cell(name, row)[:60]
    infinite = re.fullmatch(r"[+-]?(inf(inity)?|∞|[\d.]+e\+?\d+)", cell, re.IGNORECASE)
    more = f" ({len(rows) - 1:,} more cells are not either)" if len(rows) > 2 else ""
    return (
        f'{found.source}, {found.position(row)}: "{cell}" in column "{name}" is not a '
        f"{'finite ' if infinite else ''}number{more}. Correct it, or add it to --missing."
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
        labels = [c for c in found.values if c in found.set_aside]
        apart = [c for c in labels if found.cell(c, first) != found.cell(c, second)]
        example = f', such as "{apart[0]}",' if apart else ""
        remedy = (
            f"Keep one, or name the column that tells them apart{example} with --station-column "
            "or --variable-column."
        )
        if own in (1, 12):
            remedy += " If a column counts weeks or ten-day steps, add it to --date-column."
    return (
        f'{found.source}, {found.position(second)}: column "{name}" has two different values for '
        f"{when}: {found.cell(name, second)} here and {found.cell(name, first)} in "
        f"{found.position(first)}. {remedy}"
    )
