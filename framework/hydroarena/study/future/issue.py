"""The forecasts of all a study's tasks, as `hydroarena forecast` and `Results.forecast` ask."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from hydroarena.data.series.station import Station
from hydroarena.errors import InputError
from hydroarena.sdk.registry import Registry
from hydroarena.study.future.conversion import in_unit
from hydroarena.study.future.newer import updated
from hydroarena.study.future.outlook import Outlook, outlook_of, table_of
from hydroarena.study.future.tuned import tuned_model
from hydroarena.study.planning.screening import each_once
from hydroarena.study.settings import Settings
from hydroarena.study.storage.stored import StoredStudy, StoredTask


@dataclass(frozen=True, eq=False)
class Issued:
    """One task's forecast."""

    stored: StoredTask
    outlook: Outlook
    table: pd.DataFrame
    level: float
    threshold: float | None


@dataclass(frozen=True, eq=False)
class Issue:
    study: StoredStudy
    tasks: list[Issued] = field(default_factory=list)
    refusals: list[InputError] = field(default_factory=list)
    """Why some tasks have no forecast, where others have one."""

    @property
    def table(self) -> pd.DataFrame:
        return pd.concat([issued.table for issued in self.tasks], ignore_index=True)

    @property
    def warnings(self) -> list[str]:
        return each_once((i.stored.series, i.outlook.warnings) for i in self.tasks)

    @property
    def messages(self) -> list[str]:
        """The notes, the warnings and the refusals."""
        warnings = [f"Warning: {warning}" for warning in self.warnings]
        notes = [note for issued in self.tasks for note in issued.outlook.notes]
        skipped = [f"Skipped: {refusal}" for refusal in self.refusals]
        return list(dict.fromkeys([*notes, *warnings, *skipped]))


def issue_of(
    study: StoredStudy,
    registry: Registry,
    newer: Mapping[str, Station] | None = None,
    model: str | None = None,
    threshold: float | None = None,
    changed: Mapping[str, object] | None = None,
    tasks: Iterable[StoredTask] | None = None,
) -> Issue:
    """`changed` may hold a horizon, quantiles or units. Raises InputError if no task succeeds."""
    if threshold is not None and not np.isfinite(threshold):
        raise InputError(f"The threshold cannot be {threshold}. Give a value of the target.")
    given = {name: value for name, value in (changed or {}).items() if value is not None}
    asked = Settings.of(study.settings.model_dump(exclude_unset=True) | given)
    # Newer data is read in the study's units. Other units apply to the finished outlook.
    settings = asked.model_copy(update={"units": study.settings.units})
    issue = Issue(study)
    for stored in tasks or study:
        try:
            notes: list[str] = []
            tuned = tuned_model(stored, settings, registry, model)
            if newer is not None:
                if stored.series not in newer:
                    raise InputError(f'The newer data has no station "{stored.series}".')
                tuned, notes = updated(tuned, newer[stored.series])
            outlook = outlook_of(tuned)
            if "units" in given and (unit := asked.unit_of(tuned.source.target)):
                outlook = in_unit(outlook, tuned.source, unit)
        except InputError as error:
            issue.refusals.append(error)
            continue
        outlook = replace(outlook, notes=notes + outlook.notes)
        table = table_of(outlook, settings, threshold)
        # Read anew, so that a large study does not keep every task's jobs in memory.
        issue.tasks.append(
            Issued(StoredTask(study, stored.key), outlook, table, settings.level, threshold)
        )
    if not issue.tasks:
        raise issue.refusals[0]
    return issue
