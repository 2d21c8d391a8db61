"""The notes that say how a record was resampled."""

from collections.abc import Mapping

from hydroarena.calendars import MONTHS, STEP_NAMES
from hydroarena.data.options import ReadOptions
from hydroarena.data.series.periods import Periods
from hydroarena.units import Measure

_VERBS = {"total": "summed", "mean": "averaged", "last": "took the last value of"}
_OF_HOURS = {"min": "took each day's lowest", "max": "took each day's highest"}


def method_note(
    measures: Mapping[str, Measure], step: str, hours: bool, options: ReadOptions
) -> str:
    """Write the note that says which columns were summed, and which were averaged.

    `step` names the record's own step, and `hours` says whether it is finer than a day.
    """
    verbs = _VERBS | (_OF_HOURS if hours else {})
    groups: dict[str, list[str]] = {"summed": []}
    for name, measure in measures.items():
        verb = verbs.get(measure.kind, "averaged")
        if measure.running:
            verb = "took the rise in the running total"
        groups.setdefault(verb, []).append(name)
    ways = [
        f"{verb} {', '.join(names[:8])}{', ...' if names[8:] else ''}"
        for verb, names in groups.items()
        if names
    ]
    return (
        f"made {options.resample} from {step} values: {' and '.join(ways)} "
        "(--sum-columns, --mean-columns, --last-columns)"
    )


def year_note(periods: Periods) -> str:
    named_by = "end" if periods.named_by_end else "start"
    return (
        f"years run from 1 {MONTHS[periods.first_month - 1]} and are named by their "
        f"{named_by} (--first-month, --water-year)"
    )


def completeness_note(
    periods: Periods, estimated: int, refused: int, sums: bool, options: ReadOptions
) -> str:
    """Write the note that says how many incomplete periods were estimated, or left missing."""
    period = STEP_NAMES[periods.season_length]

    def so_many(count: int) -> str:
        return f"{count:,} {period}s are" if count > 1 else f"1 {period} is"

    scaled = ", with totals scaled up" if sums else ""
    effects = [f"{so_many(estimated)} estimated from the rest{scaled}"] if estimated else []
    effects += [f"{so_many(refused)} too incomplete and left missing"] if refused else []
    share = f"up to {100 * options.max_missing:g}%" if options.max_missing else "none"
    return f"a {period} may lack {share} of its values: {', and '.join(effects)} (--max-missing)"
