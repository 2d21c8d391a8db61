"""Format numbers, names and dates for people. An undefined number gives an empty text."""

import math
import os
import shlex
import subprocess
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from hydroarena.calendars import FREQUENCY_NAMES, STEP_NAMES
from hydroarena.data.series.following import UNNAMED
from hydroarena.errors import joined
from hydroarena.evaluation.season_task import SeasonTask
from hydroarena.evaluation.split import Block
from hydroarena.evaluation.task import WHOLE_YEAR, Task
from hydroarena.study.planning.labels import label_for
from hydroarena.study.storage.stored import StoredTask
from hydroarena.units import without_unit


def aligned(values: Iterable[Any]) -> Callable[[Any], str]:
    """Return a number format with fixed decimals that gives the smallest value four digits."""
    sizes = [abs(value) for value in values if pd.notna(value) and value]
    magnitude = math.floor(math.log10(min(sizes))) if sizes else 0

    def show(value: Any) -> str:
        if pd.isna(value):
            return ""
        if value and (magnitude < -3 or abs(value) >= max(1e7, 10.0 ** (magnitude + 5))):
            return f"{value:.2e}"
        return f"{value:.{max(3 - magnitude, 0)}f}"

    return show


def fixed(value: Any, decimals: int = 3) -> str:
    if pd.isna(value):
        return ""
    return f"{value:.0e}" if abs(value) >= 1e4 else f"{value:z.{decimals}f}"


def percent(value: Any, decimals: int = 1) -> str:
    return "" if pd.isna(value) else f"{fixed(100 * value, decimals)}%"


def p_value(value: Any) -> str:
    if pd.isna(value):
        return ""
    return "<0.001" if value < 0.001 else f"{value:.3f}"


def p_equals(value: float) -> str:
    """Write a p-value for a sentence, such as "p = 0.012" or "p < 0.001"."""
    return "p < 0.001" if value < 0.001 else f"p = {p_value(value)}"


def plain(value: Any, digits: int = 6) -> str:
    """Write any setting or fact as text, with floats rounded to `digits` significant digits."""
    if isinstance(value, list):
        return f"[{', '.join(plain(item, digits) for item in value)}]"
    if value is None or value != value:
        return ""
    if isinstance(value, float):
        return f"{value:.0f}" if 10**digits <= abs(value) < 1e9 else f"{value:z.{digits}g}"
    return str(value).lower() if isinstance(value, bool) else str(value)


def format_named(name: str) -> Callable[[Any], str]:
    """Return the formatting function for a column's format, such as ".3f", ".0%" or "p-value"."""
    named: dict[str, Callable[[Any], str]] = {
        ".0f": lambda value: "" if pd.isna(value) else f"{value:z.0f}",
        "text": plain,
        "p-value": p_value,
        "count": lambda count: str(count or ""),
        "yes": lambda true: "yes" if true else "",
        "unless ok": lambda status: "" if status == "ok" else status,
    }
    return named.get(name) or partial(percent if "%" in name else fixed, decimals=int(name[1]))


def listed(names: Sequence[str]) -> str:
    """List up to four names, or else three and a count of the others."""
    return joined(names if len(names) <= 4 else [*names[:3], f"{len(names) - 3} others"])


def command_line(*words: str) -> str:
    """Quote words into a command that can be pasted into this system's shell."""
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def label_of(series: str, target: str, stratum: str = WHOLE_YEAR) -> list[str]:
    """Return the distinct parts of a task's name: its station, its target and any stratum."""
    parts = [series, target] if stratum == WHOLE_YEAR else [series, target, stratum]
    return list(dict.fromkeys(filter(None, parts)))


@dataclass(frozen=True)
class Title:
    """A heading that names the quantity and the place, such as "Monthly flow at Walker"."""

    quantity: str
    place: str = ""
    season: str = ""

    def __str__(self) -> str:
        place = f" at {self.place}" if self.place else ""
        return f"{self.quantity}{place}{f', in the season {self.season}' if self.season else ''}"


def title_of(stored: StoredTask, stratum: str = WHOLE_YEAR, task: Task | None = None) -> Title:
    """Build a task's heading.

    Pass an outlook's `task`, which may be in another unit than the study.
    """
    task = stored.task if task is None else task
    column = task.called or task.steps.target
    length = task.history.season_length
    quantity = f"{FREQUENCY_NAMES[length].capitalize()} {column}"
    if task.window:
        quantity = f"{task.window.length}-{STEP_NAMES[length]} {task.window.kind} of {column}"
    elif isinstance(task, SeasonTask):
        name = without_unit(column).strip(" _") or column
        quantity = f"{task.season.words} volume" + ("" if name == UNNAMED else f" of {name}")
    elif stored.source.scale:
        quantity = task.called or f"Drought index {stored.target.upper()}"
    place = label_for(stored.series, stored.study.settings.label)
    if place is None:
        place = stored.series
    if stored.series == stored.source.target:
        place = ""
    return Title(quantity, place, "" if stratum == WHOLE_YEAR else stratum)


def first_step(task: Task) -> str:
    """Say in words what horizon 1 forecasts, such as "One month ahead"."""
    step = STEP_NAMES[task.history.season_length]
    if task.window:
        return f"The {task.window.kind} of the next {task.window.length} {step}s"
    return f"One {step} ahead"


def steps_ahead(count: int, step: str) -> str:
    return f"one {step} ahead" if count == 1 else f"{count} {step}s ahead"


def span_of(task: Task, block: Block) -> str:
    """Write a period's first and last date, as years, months or days to suit the record."""
    digits = {1: 4, 12: 7}.get(task.history.season_length, 10)
    return f"{task.day(block.start)[:digits]} to {task.day(block.stop - 1)[:digits]}"


def with_known(known: str) -> str:
    """Return the clause, such as ", with precip known in advance", that qualifies a score."""
    return f", with {joined(known.split(', '))} known in advance" if known else ""
