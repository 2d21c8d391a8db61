"""Reads a column of whole dates. The order of day and month is settled from all its cells."""

import re
from dataclasses import replace

import numpy as np

from hydroarena.data.dates import timeline
from hydroarena.data.dates.timeline import DAY, DateParts, to_instants
from hydroarena.data.limits import are_few
from hydroarena.data.options import ReadOptions
from hydroarena.data.text.table import Column, TextTable
from hydroarena.data.text.written_dates import NO_DAY, ORDERS, clock, written_date
from hydroarena.errors import InputError

_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_PLAIN_NUMBER = re.compile(r"\d{1,14}([.,]\d+)?")
_WHOLE_NUMBER = re.compile(r"-?[0-9]{1,14}")
_SERIAL_EPOCHS = {"excel": np.datetime64("1899-12-30"), "excel1904": np.datetime64("1904-01-01")}


class BadDatesError(InputError):
    """Raised when rows have no usable date. If they are few, the table is read without them."""

    wrong: np.ndarray
    column: Column


def read_dates(table: TextTable, column: Column, options: ReadOptions) -> DateParts:
    column, time = column.day_and_time or (column, None)
    spelt = _unix_times(table, column, options) or _numbers_spelt_out(table, column, options)
    found = [written_date(cell) for cell in spelt or column.distinct]
    written = [date for date in found if date]
    if len(written) < len(found):
        raise not_a_date(table, column, np.array([date is None for date in found])[column.codes])
    if time:
        times, time_codes = [clock(cell) or (0, None) for cell in time.distinct], time.codes
    else:
        times, time_codes = [(date.seconds, date.utc_offset) for date in written], column.codes
    if any(date.short_year for date in written):
        # One cell can then mean two dates, a century apart, so each run of it is read alone.
        opens = np.append(True, np.diff(column.codes) != 0)
        runs = column.codes[opens].tolist()
        written = [written[code] for code in runs]
        column = Column(column.name, np.cumsum(opens) - 1, [column.distinct[c] for c in runs])
    flat, short, hijri_names = map(np.array, zip(*(date[:3] for date in written), strict=True))
    meanings = flat.reshape(-1, 3, 3)
    is_open = (meanings != meanings[:, :1]).any(axis=(1, 2))
    orders = [options.date_order] if options.date_order in ORDERS else ORDERS

    candidates = {}
    for order in orders if is_open.any() else ORDERS[:1]:
        year, month, day = meanings[:, ORDERS.index(order)].T
        hijri = timeline.is_solar_hijri(year, options.calendar, bool(hijri_names.any()))
        if short.any():
            year = year.copy()
            year[short] = timeline.with_century(
                year[short], options.first_year, hijri, table.source
            )
        # The GRDC writes a month as 2000-01-00, and a year as 2000-00-00.
        days = None if (day <= 0).all() else np.where(day == NO_DAY, 1, day)
        month = month + (days is None and not month.any())
        parts = DateParts(year, month, days, solar_hijri=hijri)
        thirty = timeline.has_thirty_day_months(parts, options)
        candidates[order] = replace(parts, thirty_day_months=thirty)
    order = _settle(table, column, candidates, options.precedent("date_order"))
    parts = candidates[order]
    if is_open.any():
        _check_not_half_swapped(table, column, parts)
        table.decided["date_order"] = order
        if options.date_order not in ORDERS:
            table.notes.append(f"dates are {_ORDER_NAMES[order]} (--date-order)")
    if short.any() and options.first_year is None:
        table.notes.append(f"two-digit years start in {parts.year.min()} (--first-year)")
    return timeline.with_times(parts.take(column.codes), times, time_codes)


def not_a_date(
    table: TextTable, column: Column, wrong: np.ndarray, detail: str = "", remedy: str = ""
) -> BadDatesError:
    row = int(np.argmax(wrong))
    where = f' in column "{column.name}"' if column.name else ""
    error = BadDatesError(
        f'{table.place(row)}: "{column.cell(row)[:60]}"{where} is not a date{detail}. '
        + (remedy or "Correct it, or name the dates with --date-column.")
    )
    error.wrong, error.column = wrong, column
    return error


def _settle(
    table: TextTable, column: Column, candidates: dict[str, DateParts], precedent: str | None
) -> str:
    """Choose the order of day and month: the only one in which all dates exist, or are regular."""
    instants = {order: to_instants(parts) for order, parts in candidates.items()}
    absent = {order: np.isnat(dates) for order, dates in instants.items()}
    possible = [order for order in instants if not absent[order].any()]
    # One slip, such as 01/13/2000 among months, must not turn every other date round.
    nearly = [order for order in instants if are_few(absent[order].sum(), len(absent[order]))]
    regularity = {order: _regularity(instants[order][~absent[order]]) for order in nearly}
    best = max(nearly, key=regularity.__getitem__, default=None)
    best = best or min(instants, key=lambda order: absent[order].sum())
    # Two or three dates can be regular by chance, so they do not overrule the record's order.
    if precedent in possible and (
        len(absent[best]) < 6 or regularity[precedent] > regularity[best] / 4
    ):
        return str(precedent)
    if all(2 * regularity[order] < regularity[best] for order in possible):
        detail = f" when read {_ORDER_NAMES[best]} like the others" if len(instants) > 1 else ""
        raise not_a_date(table, column, absent[best][column.codes], detail, "Correct it.")
    if len(possible) == 1:
        return possible[0]
    best = max(possible, key=regularity.__getitem__)
    rivals = [
        order
        for order in possible
        if regularity[order] > regularity[best] / 2
        and not np.array_equal(instants[order], instants[best])
    ]
    if not rivals:
        return best
    row = int(np.argmax((instants[best] != instants[rivals[0]])[column.codes]))
    raise InputError(
        f'{table.place(row)}: "{column.cell(row)}" could be {_ORDER_NAMES[best]} or '
        f"{_ORDER_NAMES[rivals[0]]}, and the other dates do not settle it. "
        f"Add --date-order {best} or --date-order {rivals[0]}."
    )


def _regularity(instants: np.ndarray) -> float:
    """Score from 0 to 1 how nearly these dates form a run of days, weeks, months or years."""
    steps = np.diff(np.unique(instants.astype("datetime64[D]"))).astype(np.int64)
    if not len(steps):
        return 1.0
    usual = np.quantile(steps, 0.5, method="lower")
    evenness = min(usual / steps.mean(), steps.mean() / usual)
    return float(evenness if usual in (1, 7, 28, 29, 30, 31, 365, 366) else evenness / 4)


def _check_not_half_swapped(table: TextTable, column: Column, parts: DateParts) -> None:
    """Refuse dates in which a spreadsheet has swapped day and month for days 1 to 12."""
    converted = np.array([bool(re.match(r"\d{4}-", cell)) for cell in column.distinct])
    if parts.day is None or not converted.any() or parts.day[converted].max() > 12:
        return
    swapped = replace(
        parts,
        month=np.where(converted, parts.day, np.asarray(parts.month)),
        day=np.where(converted, np.asarray(parts.month), parts.day),
    )
    travel = [np.abs(np.diff(to_instants(p))).sum() for p in (swapped, parts)]
    if travel[0] < travel[1]:
        row = int(np.argmax((converted & (parts.day != parts.month))[column.codes]))
        raise InputError(
            f'{table.place(row)}: "{column.cell(row)}" seems to have had its day and month '
            "swapped by a spreadsheet, which left later days as text. Import the dates again."
        )


def _unix_times(table: TextTable, column: Column, options: ReadOptions) -> list[str] | None:
    """Rewrite Unix times, in seconds or milliseconds, as ISO dates. Return None for other cells.

    Times that are not at midnight in UTC need a time zone.
    """
    if len(column.distinct) < 3 or not all(map(_WHOLE_NUMBER.fullmatch, column.distinct)):
        return None
    numbers = np.array(column.distinct).astype(np.int64)
    in_milliseconds = not (numbers % (1000 * DAY)).any() or np.abs(numbers).max() > 100_000 * DAY
    seconds = numbers // 1000 if in_milliseconds else numbers
    if np.abs(seconds).max() > 100_000 * DAY:
        return None
    if (seconds % DAY).any():
        sample = column.distinct[:: len(numbers) // 40 + 1]
        compact = 2 * sum(bool(written_date(cell)) for cell in sample) > len(sample)
        if compact or (np.abs(seconds).max() < 10**8 and (seconds % 900).any()):
            return None
        if not options.time_zone:
            detail = ". If it is a Unix time, its day depends on the time zone"
            remedy = "Give the station's with --time-zone, or add --time-zone UTC."
            raise not_a_date(table, column, np.ones(len(column.codes), bool), detail, remedy)
    table.notes.append("dates are Unix times")
    return list(np.datetime_as_string(seconds.astype("datetime64[s]"), timezone="UTC"))


def _numbers_spelt_out(table: TextTable, column: Column, options: ReadOptions) -> list[str] | None:
    """Rewrite dates given as plain numbers, such as Excel serials, with their parts separated."""
    cells = list(column.distinct)
    numeric = [bool(_PLAIN_NUMBER.fullmatch(cell)) for cell in cells]
    if not any(numeric):
        return None
    order = options.date_order or ""
    written = [cell for cell, is_number in zip(cells, numeric, strict=True) if is_number]
    numbers = np.array([float(cell.replace(",", ".")) for cell in written])
    typical, whole = np.median(numbers), (numbers % 1 == 0).all()
    month_first = all(re.fullmatch(r"\d\d?\.\d{4}", cell) for cell in cells)
    # 031599 and 100198 are dates without separators: no serial number starts with 0 or is so large.
    packed = np.mean([cell[0] == "0" for cell in written]) + np.mean(numbers >= 80_000) > 0.05
    if order in _SERIAL_EPOCHS or (3000 <= typical < 80_000 and order not in ORDERS and not packed):
        epoch = _SERIAL_EPOCHS.get(order, _SERIAL_EPOCHS["excel"])
        seconds = np.rint(np.minimum(numbers, 4e6) * DAY).astype("timedelta64[s]")
        spelt = list(np.datetime_as_string(epoch + seconds))
        if order not in _SERIAL_EPOCHS:
            table.notes.append("dates are Excel serial numbers from 1900 (--date-order)")
    elif month_first:
        spelt = [cell.replace(".", "/") for cell in cells]
    elif 1000 <= typical < 3000 and not whole:
        hundredths = numbers % 1 * 100
        dotted = (
            np.allclose(hundredths, np.rint(hundredths))
            and 0 < hundredths.min() <= hundredths.max() < 12.5
        )
        months = np.rint(hundredths) if dotted else np.floor(numbers % 1 * 12 + 0.05) + 1
        spelt = [f"{int(year)}-{int(month)}" for year, month in zip(numbers, months, strict=True)]
        table.notes.append("dates are " + ("year.month" if dotted else "decimal years, by month"))
    elif whole:
        spelt = _packed([re.split("[.,]", cell)[0] for cell in written], order)
    else:
        return None
    replacements = iter(spelt)
    return [next(replacements) if n else cell for cell, n in zip(cells, numeric, strict=True)]


def _packed(digits: list[str], order: str) -> list[str]:
    """Insert separators in dates such as 310190 or 1990031. YYYYMMDD and YYYYMM need none."""
    width = max(map(len, digits))
    if width == 7 and all(len(d) == 7 and 1 <= int(d[4:]) <= 366 for d in digits):
        return [f"{d[:4]}-{d[4:]}" for d in digits]
    usual = 2 * sum(bool(written_date(d)) for d in digits) > len(digits)
    if width > 8 or width < 5 or (usual and order not in ("dmy", "mdy")):
        return digits
    padded = [d.zfill(width + width % 2) for d in digits]
    return [f"{d[:2]}/{d[2:4]}/{d[4:]}" for d in padded]
