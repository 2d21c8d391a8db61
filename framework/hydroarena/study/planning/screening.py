"""Screen a task's record, running each check of `diagnostics.screening` on the right columns."""

from collections.abc import Iterable

import pandas as pd

from hydroarena.calendars import season_length_of
from hydroarena.diagnostics.screening import gaps
from hydroarena.diagnostics.screening.columns import newer_value_warnings, value_warnings, without
from hydroarena.diagnostics.screening.leaky_inputs import leaky_inputs
from hydroarena.diagnostics.screening.outliers import outlier_dates, outlier_warning
from hydroarena.diagnostics.screening.overlap import overlap_warning, own_index_warning
from hydroarena.errors import joined
from hydroarena.evaluation.task import Task
from hydroarena.notes import Note, coded
from hydroarena.study.planning.targets import Source
from hydroarena.study.settings import Settings
from hydroarena.weather.plausibility import index_warnings


def warnings_of(source: Source, settings: Settings, studied: Source | None = None) -> list[str]:
    """Return all warnings on a record.

    `studied` is the study's own, if newer data was joined to it.
    """
    values, found = source.values, []
    length = season_length_of((studied or source).values.index)
    first = values.iloc[:, 0]
    outliers = outlier_dates(first, length)
    if studied is None:
        for position, column in enumerate(_with_coming(source)):
            is_first = position == 0 and len(column) == len(first)
            found += value_warnings(column, length, outliers if is_first else None)
    else:
        for old, column in zip(_columns(studied), _with_coming(source), strict=True):
            found += newer_value_warnings(old, column, length)

    tested = None if studied else source.test_start
    notes = [gaps.input_gap_warning(source.inputs[name], length, tested) for name in source.inputs]
    if studied is not None and not settings.season:
        notes.append(gaps.join_gap_warning(studied.values.iloc[:, 0], first, length))
    names = joined([f'"{name}"' for name in values])
    # Further rows may be there for known inputs. A season needs no months but its own.
    if source.detail.ahead.empty and not settings.season:
        notes.append(gaps.blank_end_warning(names, values.index[-1], source.rows_end, length))
    if not settings.season:
        notes.append(gaps.unobserved_months_warning(first, length, tested))
    if source.scale is not None and not coded(found, "other-units"):
        notes += index_warnings(values)
    if settings.own_index:
        notes.append(own_index_warning(first, settings.own_index, length))
    elif source.scale is None:
        notes.append(overlap_warning(without(first, outliers), length))
    return list(dict.fromkeys([*found, *filter(None, notes), *predictor_warnings(source)]))


def predictor_warnings(source: Source) -> list[Note]:
    """Warn of gross outliers in the predictors. Snow in a month that seldom has any is not one."""
    length = season_length_of(source.values.index)
    return [
        Note(outlier_warning(column, dates, length), "wild-predictor", column=name)
        for name, column in source.predictors.table.items()
        if len(dates := outlier_dates(column, length, gross=True))
    ]


def each_once(tasks: Iterable[tuple[str, list[str]]]) -> list[str]:
    """Merge the tasks' warnings without repeats, naming the station if there are several."""
    by_series: dict[str, list[str]] = {}
    for series, warnings in tasks:
        by_series.setdefault(series, []).extend(warnings)
    return [
        f"{series}: {warning}" if len(by_series) > 1 else warning
        for series, warnings in by_series.items()
        for warning in dict.fromkeys(warnings)
    ]


def _columns(source: Source) -> list[pd.Series]:
    """List the columns to screen. An input that is also an index's weather appears once."""
    inputs = [column for name, column in source.inputs.items() if name not in source.values]
    return [*(column for _, column in source.values.items()), *inputs]


def _with_coming(source: Source) -> list[pd.Series]:
    """List the columns to screen, extending each known input past the target's last date."""
    ahead = source.detail.ahead
    return [
        pd.concat([column, ahead[column.name]]).asfreq(column.index.freq)
        if len(ahead) and column.name in ahead
        else column
        for column in _columns(source)
    ]


def leak_warnings(task: Task) -> list[str]:
    """Warn of inputs that hold the target's later values. Known inputs are exempt.

    If the record was resampled, the inputs' daily values are checked too.
    """
    history = task.steps.history
    suspects = [
        name for name in history.inputs if history.known is None or name not in history.known
    ]
    if not suspects:
        return []
    found = leaky_inputs(history.target, history.inputs[suspects], history.season_length)
    if (days := history.days) is not None:
        found += leaky_inputs(days.iloc[:, 0], days[[n for n in suspects if n in days]], 365)
    if not (names := [name for name in suspects if name in found]):
        return []
    quoted = joined(f'"{name}"' for name in names)
    subject = f"The inputs {quoted} were" if len(names) > 1 else f"The input {quoted} was"
    text = (
        f"{subject} computed from later values of {history.target.name}, as happens when a whole "
        "record is decomposed or smoothed. No real forecast can have that, so the scores are too "
        "good and no gain is called significant. Compute inputs from past values alone, or use a "
        "model such as mlp:wavelet, which does."
    )
    return [Note(text, "leaky-inputs", columns=names)]
