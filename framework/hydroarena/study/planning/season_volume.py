"""Decides how a record's months add up to a season's volume, and in which unit."""

from collections.abc import Iterable

import numpy as np

from hydroarena.errors import InputError, joined
from hydroarena.evaluation.season_task import SeasonTask
from hydroarena.sdk.season import Season, SeasonVolume
from hydroarena.units import Measure, same_unit

_MOST_NAMED = 5
# For the amount in a rate of flow, the unit in which agencies give a season's volume.
_USUAL = {"ft3": "kaf", "m3": "hm3", "L": "hm3"}


def volume_unit(measure: Measure) -> str:
    """Return the unit of a season's volume, given that of its months. Empty if it is not known."""
    unit = measure.parsed
    if unit is None:
        per_day = measure.unit and measure.kind != "total"
        return f"{measure.unit} × days" if per_day else measure.unit
    if not unit.per:
        return measure.unit
    return next((v for amount, v in _USUAL.items() if same_unit(amount, unit.amount)), unit.amount)


def volume_of(season: Season, measure: Measure, totals: Iterable[str] = ()) -> SeasonVolume:
    """Decide how monthly values add up to a season's volume.

    `totals` names inputs that are sums.
    """
    unit, factor, by_days = measure.parsed, 1.0, measure.kind != "total"
    if measure.kind not in ("mean", "total") or (unit and not (unit.is_volume or unit.is_depth)):
        what = f"is in {measure.unit}" if measure.kind in ("mean", "total") else "is no flow"
        raise InputError(
            f"--season adds up a volume of water, and this target {what}. Give a flow or a depth, "
            "or use --mean for the mean of the coming steps."
        )
    if unit and not unit.per and by_days:
        raise InputError(
            f"the target is in {measure.unit}, but its values are not each month's total. Name it "
            "in --sum-columns if they are, or give its rate with --units."
        )
    if unit and unit.per:
        days = np.array([[28], [31]])
        short, long = measure.over_steps(np.ones((2, 1)), days, volume_unit(measure))
        by_days = not np.isclose(short, long)
        factor = float(long / 31 if by_days else long)
    months = list(season.issue_months)
    return SeasonVolume(season.first, season.last, months, factor, by_days, sorted(totals))


def notes_on_seasons(task: SeasonTask, measure: Measure) -> list[str]:
    """Say how the volume was added up if that is a guess, and which seasons have none."""
    notes, season, monthly = [], task.season, task.steps.history
    if measure.parsed is None and task.volume.by_days:
        notes.append(
            f"{task.steps.target} has no known unit. Its values are taken as mean rates, and each "
            "is multiplied by its month's days. State the unit with --units, or name the column "
            "in --sum-columns if it holds monthly totals."
        )
    ends = np.flatnonzero(task.steps.months[:, 0] == season.last % 12 + 1)
    broken = [end for end in ends[ends >= season.length - 1] if not task.history.mask[end]]
    if broken:
        years = [str(monthly.dates[end].astype("datetime64[Y]")) for end in broken]
        more = [f"{len(years) - _MOST_NAMED} more years"] if years[_MOST_NAMED + 1 :] else []
        notes.append(
            f"A month of {season.words} has no value in "
            f"{joined([*years[:_MOST_NAMED], *more] if more else years)}. A season with a missing "
            "month has no volume, and is not scored."
        )
    return notes
