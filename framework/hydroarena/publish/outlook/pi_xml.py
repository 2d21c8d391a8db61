"""Write a forecast's traces in PI-XML, Delft-FEWS's Published Interface format for time series."""

import re
from collections.abc import Iterator
from dataclasses import replace
from xml.sax.saxutils import escape

import pandas as pd

from hydroarena.evaluation.task import Task
from hydroarena.study.future.issue import Issue
from hydroarena.study.future.members import traces_table
from hydroarena.units import without_unit

_NAMESPACE = "http://www.wldelft.nl/fews/PI"
_SECONDS = {365: 86_400, 52: 604_800}
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def traces_as_pi_xml(issue: Issue, members: int) -> Iterator[str]:
    """Write the traces as PI-XML, with a time series for each task and member.

    A value is stamped with the start of its step, as in all other outputs. FEWS takes the stamp of
    a "mean" or "accumulative" value for the step's end, so the type is "instantaneous". The dates
    are local, so the file states no time zone, and FEWS applies that of the import.
    """
    yield '<?xml version="1.0" encoding="UTF-8"?>\n'
    yield f'<TimeSeries xmlns="{_NAMESPACE}" version="1.5">\n'
    for issued in issue.tasks:
        traces = traces_table(replace(issue, tasks=[issued]), members)
        for _, trace in traces.groupby("member", sort=False):
            yield _series(issued.outlook.task.steps, trace)
    yield "</TimeSeries>\n"


def _series(task: Task, trace: pd.DataFrame) -> str:
    first = trace.iloc[0]
    seconds = _SECONDS.get(task.history.season_length)
    even = seconds and len(trace) == task.horizon  # a stratum leaves steps out
    step = f'unit="second" multiplier="{seconds}"' if even else 'unit="nonequidistant"'
    header = [
        _element("type", "instantaneous"),
        _element("locationId", task.series),
        _element("parameterId", without_unit(task.target).strip(" _") or task.target),
        _element("ensembleId", first["model"]),
        _element("ensembleMemberIndex", first["member"]),
        f"<timeStep {step}/>",
        f"<startDate {_stamp(first['date'])}/>",
        f"<endDate {_stamp(trace['date'].iloc[-1])}/>",
        f"<forecastDate {_stamp(pd.Timestamp(task.dates[-1, 0]))}/>",
        _element("missVal", "NaN"),
        *([_element("units", task.unit)] if task.unit else []),
    ]
    events = zip(trace["date"], trace["value"].tolist(), strict=True)
    lines = ["<series>", "  <header>", *(f"    {line}" for line in header), "  </header>"]
    lines += [f'  <event {_stamp(date)} value="{value!r}"/>' for date, value in events]
    return "".join(f"  {line}\n" for line in [*lines, "</series>"])


def _element(name: str, text: object) -> str:
    return f"<{name}>{escape(_NOT_IN_XML.sub(' ', str(text)))}</{name}>"


def _stamp(date: pd.Timestamp) -> str:
    return f'date="{date.date().isoformat()}" time="00:00:00"'
