"""The warnings on a study's records, gathered so that each is said once."""

from collections.abc import Iterable

from hydroarena.study.storage.stored import StoredTask

_MOST_LINES = 24


def gathered(tasks: Iterable[StoredTask]) -> list[str]:
    """Each names its station, if there are several. An index's scales share their weather's."""
    by_series: dict[str, list[str]] = {}
    for stored in tasks:
        by_series.setdefault(stored.series, []).extend(stored.warnings)
    return [
        f"{series}: {warning}" if len(by_series) > 1 else warning
        for series, warnings in by_series.items()
        for warning in dict.fromkeys(warnings)
    ]


def warning_lines(warnings: list[str]) -> list[str]:
    """For a terminal. Those that do not fit are counted, and the report has them all."""
    lines = [f"Warning: {warning}" for warning in warnings[:_MOST_LINES]]
    if len(warnings) > _MOST_LINES:
        lines.append(f"Warning: report.html has {len(warnings) - _MOST_LINES} more warnings.")
    return lines
