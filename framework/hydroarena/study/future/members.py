"""Export a forecast's traces as a table, for a reservoir model or a planner's spreadsheet."""

import numpy as np
import pandas as pd

from hydroarena.errors import InputError
from hydroarena.evaluation.season_task import SeasonTask
from hydroarena.evaluation.traces import MEMBERS, resized, traces_of
from hydroarena.study.future.issue import Issue
from hydroarena.study.future.outlook import Outlook
from hydroarena.study.future.season import season_traces
from hydroarena.units import Measure

_MOST_MEMBERS = 10_000


def checked_members(members: int | None) -> int:
    """Validate the number of traces to export, and return it or the default."""
    if members is None:
        return MEMBERS
    if not (isinstance(members, int | np.integer) and 2 <= members <= _MOST_MEMBERS):
        raise InputError(f"--members cannot be {members}. Give a number from 2 to {_MOST_MEMBERS}.")
    return int(members)


def traces_table(issue: Issue, members: int) -> pd.DataFrame:
    """Return a row for each task, member and coming step. A total's traces are its single steps.

    A season's are the volumes of all its months, so that each member adds up to a season's volume.
    """
    return pd.concat([_rows(task.outlook, members) for task in issue.tasks], ignore_index=True)


def _rows(outlook: Outlook, members: int) -> pd.DataFrame:
    task = outlook.task.steps
    if isinstance(outlook.task, SeasonTask) and outlook.season:
        dates, values = season_traces(outlook.task, outlook.season, members)
        target = Measure(outlook.task.unit).label(outlook.task.steps.target)
    else:
        assert outlook.step_quantiles is not None and outlook.order is not None
        traces = traces_of(outlook.step_quantiles, resized(outlook.order, members))
        steps = np.arange(task.horizon) if outlook.task.window else outlook.steps
        values = task.clipped(traces[None, :, steps], np.array([len(task) - 1]))
        dates, target = task.dates[-1, steps], task.target
    return pd.DataFrame(
        {
            "series": task.series,
            "target": target,
            "model": outlook.model,
            "origin": task.history.target.index[-1],
            "member": np.repeat(np.arange(1, members + 1), len(dates)),
            "date": np.tile(dates, members),
            "value": values.ravel(),
        }
    )
