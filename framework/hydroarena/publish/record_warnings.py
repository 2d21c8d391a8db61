"""Collect the warnings on a study's records, so that each is shown once."""

from collections.abc import Iterable

from hydroarena.study.planning.screening import each_once
from hydroarena.study.storage.stored import StoredTask

_MOST_LINES = 24


def gathered(tasks: Iterable[StoredTask]) -> list[str]:
    return each_once((stored.series, stored.warnings) for stored in tasks)


def warning_lines(warnings: list[str]) -> list[str]:
    """Format warnings for a terminal.

    Those that do not fit are counted; the report has them all.
    """
    lines = [f"Warning: {warning}" for warning in warnings[:_MOST_LINES]]
    if len(warnings) > _MOST_LINES:
        lines.append(f"Warning: report.html has {len(warnings) - _MOST_LINES} more warnings.")
    return lines
