"""Finds a row whose year was mistyped, which would stretch the record over decades of gaps."""

from dataclasses import replace

import numpy as np

from hydroarena.data.limits import are_few
from hydroarena.data.options import ReadOptions
from hydroarena.data.values.observations import Observations

_YEAR = np.timedelta64(365, "D")
_MOST_DATES = 2 * 366  # two rows of a wide table


def without_stray_rows(found: Observations, options: ReadOptions) -> Observations:
    """Handle one or two rows dated years before or after all the others, as by a mistyped year.

    They are left out if the gap is longer than the rest of the record, and else only noted. At
    an end that --start or --end has set, they stay.
    """
    wanted = [~np.isnan(v) for name, v in found.values.items() if name not in found.set_aside]
    rows = np.flatnonzero(np.any(wanted, axis=0))
    rows = rows[np.argsort(found.instants[rows], kind="stable")]
    gaps = np.diff(found.instants[rows])
    if not len(gaps) or gaps.max() < 5 * _YEAR:
        return found
    cut = int(gaps.argmax()) + 1
    early = 2 * cut < len(rows)
    strays, rest = (rows[:cut], rows[cut:]) if early else (rows[cut:], rows[:cut])
    places = list(dict.fromkeys(map(found.position, strays[:_MOST_DATES].tolist())))
    flag, bound = ("--start", options.start) if early else ("--end", options.end)
    sparse = gaps.max() < 20 * np.median(gaps)
    if bound or sparse or len(places) > 2 or not are_few(1, len(rest) // len(strays)):
        return found
    date = np.datetime_as_string(found.instants[strays[0 if early else -1]], "D")
    far = f"{gaps.max() // _YEAR} years {'before' if early else 'after'} all other dates"
    where = " and ".join(places)
    if gaps.max() < max(np.ptp(found.instants[rest]), 10 * _YEAR):
        note = f"{date} in {where} is {far}; correct it if it is mistyped ({flag})"
        return replace(found, notes=(*found.notes, note))
    note = f"left out {where}: {date} is {far}; {flag} {date[:4]} keeps it"
    kept = np.setdiff1d(np.arange(len(found.instants)), strays)
    shorter = replace(
        found,
        instants=found.instants[kept],
        values={name: values[kept] for name, values in found.values.items()},
        position=lambda row: found.position(kept[row]),
        cell=lambda name, row: found.cell(name, kept[row]),
        notes=(*found.notes, note),
    )
    return without_stray_rows(shorter, options)
