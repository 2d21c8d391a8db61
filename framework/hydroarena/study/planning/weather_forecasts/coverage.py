"""Report which of a task's forecasts have a weather forecast, and how far that was tested."""

from collections.abc import Sequence

import numpy as np

from hydroarena import calendars
from hydroarena.errors import InputError, joined
from hydroarena.evaluation.task import Task
from hydroarena.notes import Note
from hydroarena.sdk.weather_forecasts import WeatherForecasts

_FEWEST_TESTED = 12  # origins


def require_used(notes: Sequence[Note]) -> None:
    """Raise InputError if no task uses the weather forecasts, judging by the tasks' `notes`."""
    if notes and not any(note.facts["used"] for note in notes):
        raise InputError(str(notes[0]))


def coverage_notes(task: Task, future: bool) -> list[str]:
    """Return notes on the weather forecasts' coverage, for a study or for a `future` forecast."""
    task = task.steps
    forecasts: WeatherForecasts | None = task.history.side(WeatherForecasts.name)
    if forecasts is None:
        return []
    starts = task.dates[:, 0]
    issues, covered = forecasts.latest(starts), forecasts.reach(starts)
    test = task.split.test.start - 1
    learnt, tested = len(np.unique(issues[:test][covered[:test]])), covered[test:-1]
    subject = f"Weather forecasts of {joined(forecasts.columns)}"
    span = " to ".join(str(issued) for issued in dict.fromkeys(forecasts.issued[[0, -1]]))
    if not (future or covered.any()):
        texts = [
            f"{subject} start on {span}, and match no date of the record, which runs from "
            f"{task.day(0)} to {task.day(-1)}. Check their dates."
        ]
    elif not future:
        texts = [f"{subject} reach {tested.sum():,} of the {len(tested):,} test forecasts."]
        if not tested.all():
            texts.append("The others have the weather of past years.")
        if learnt:
            texts.append(f"Their bias and fade are learnt from {learnt:,} issues in training.")
        else:
            texts.append("Training has no issue, so they are not corrected, and fade in two weeks.")
    elif not covered[-1]:
        texts = [
            f"No weather forecast that was issued by {str(starts[-1])[:10]} reaches that date, so "
            f"the forecast rests on the weather of past years. The issues start on {span}: "
            "bring the record or --weather-forecasts up to date."
        ]
    else:
        last = calendars.later(forecasts.ends(issues[-1:])[0], -1)
        texts = [f"{subject} are from the issue for {forecasts.issued[issues[-1]]} to {last}."]
        if covered[:-1].sum() < _FEWEST_TESTED:
            texts.append(
                "Their skill is untested: with no archive of past issues, their bias is not "
                "corrected, they fade in two weeks, and the study's scores do not include them."
            )
    return [Note(" ".join(texts), "weather-forecasts", used=bool(covered.any()))]
