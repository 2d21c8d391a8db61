"""Converts a finished outlook to the unit that `forecast --units` asks for."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hydroarena.calendars import STEP_NAMES, step_days
from hydroarena.errors import InputError
from hydroarena.evaluation.bounds import Bounds
from hydroarena.evaluation.season_task import SeasonTask
from hydroarena.study.future.outlook import Outlook
from hydroarena.study.future.season import scaled
from hydroarena.study.planning.season_volume import volume_of, volume_unit
from hydroarena.study.planning.targets import Source
from hydroarena.units import Measure, UnitError


def in_unit(outlook: Outlook, source: Source, unit: str) -> Outlook:
    """Convert an outlook and its record to `unit`. If the study has no unit, only label them."""
    task, steps = outlook.task, outlook.task.steps
    if isinstance(task, SeasonTask):
        return _season_in_unit(outlook, task, source, unit)
    assert outlook.step_quantiles is not None
    history, measure = steps.history, source.measure
    if not measure.unit:
        measure = replace(measure, unit=unit)
    dates = np.append(history.target.index.to_numpy(), steps.dates[-1])
    days = step_days(dates, history.season_length)
    try:
        zero, one = (
            measure.convert(np.full(len(days), x), unit, days, source.area) for x in (0.0, 1.0)
        )
    except UnitError as error:
        raise InputError(
            f"{task.series}, {task.target}: {error}. Ask for another unit, or run the study again."
        ) from None
    factors, offset = one - zero, zero[0]
    if task.window and not np.allclose(factors, factors[0], rtol=1e-9, atol=0):
        step = STEP_NAMES[history.season_length]
        raise InputError(
            f"{task.series}, {task.target}: a {task.window.kind} of {measure.unit} cannot be "
            f"converted to {unit} afterwards, as {step}s differ in length. Run the study again "
            f"with --units {unit}."
        )

    values = pd.Series(history.values * factors[: len(history)] + offset, history.target.index)
    extremes = factors.min(), factors.max()
    low = min(steps.floors[-1] * factor for factor in extremes) + offset
    high = max(steps.bounds.high * factor for factor in extremes) + offset
    name = Measure(unit).renamed(steps.target)
    converted = replace(history, target=values.rename(history.target.name))
    steps = replace(steps, target=name, history=converted, bounds=Bounds(low, high), unit=unit)
    if task.window:
        steps = replace(steps, horizon=task.horizon).over(task.window)
        offset *= task.window.factor
    coming = factors[len(history) + outlook.steps]
    return replace(
        outlook,
        task=steps,
        mean=outlook.mean * coming + offset,
        quantiles=outlook.quantiles * coming[:, None] + offset,
        step_quantiles=outlook.step_quantiles * factors[len(history) :, None] + zero[0],
    )


def _season_in_unit(outlook: Outlook, task: SeasonTask, source: Source, unit: str) -> Outlook:
    """Convert a season's outlook. A rate stands for its usual unit of volume: cfs means kaf."""
    assert outlook.season is not None
    wanted, place = volume_unit(Measure(unit, "total")), f"{task.series}, {task.target}"
    try:
        if source.measure.unit:
            factor = Measure(task.unit, "total").convert(1.0, wanted, area=source.area)
        else:
            stated = volume_of(task.season, replace(source.measure, unit=unit))
            if stated.by_days != task.volume.by_days:
                raise UnitError(f"its months were not added up as those in {unit} must be")
            factor = stated.factor / task.volume.factor
    except InputError as error:
        raise InputError(
            f"{place}: {str(error).rstrip('.')}. Ask for another unit, or run the study again."
        ) from None
    volume = replace(task.volume, factor=task.volume.factor * factor)
    return replace(
        outlook,
        task=SeasonTask.of(task.steps, volume, wanted),
        mean=outlook.mean * factor,
        quantiles=outlook.quantiles * factor,
        season=scaled(outlook.season, factor),
    )
