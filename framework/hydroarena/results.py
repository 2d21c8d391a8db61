"""A finished study in Python: its tables, its verdict, its forecast and its figures."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pandas as pd

from hydroarena.errors import InputError, unknown
from hydroarena.publish import notebook
from hydroarena.publish.outlook.documents import save
from hydroarena.publish.progress import Commentary
from hydroarena.sdk.forecaster import Forecaster
from hydroarena.sdk.metric import RMSE
from hydroarena.sdk.registry import Registry
from hydroarena.study.future.issue import Issue, issue_of
from hydroarena.study.future.newer import newer_stations
from hydroarena.study.future.plugin_files import Need, needs_of, registry_for
from hydroarena.study.storage.stored import StoredStudy


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """The tables of a result folder, with the columns of its CSV files."""

    folder: Path
    leaderboard: pd.DataFrame
    scores: pd.DataFrame
    forecasts: pd.DataFrame
    """Those of the test period. `forecast()` gives the real future."""
    _classes: Sequence[type[Forecaster]] = ()
    """The models that were handed to `compare`, which no plugin provides."""
    _tasks: Sequence[str] = ()
    """The keys of the tasks that the tables show."""
    _plugins: Sequence[Path] = ()
    """The plugin files that were handed to `compare`."""

    @classmethod
    def open(cls, folder: str | Path) -> "Results":
        study = StoredStudy(Path(folder))
        tables = [task.forecasts for task in study]
        forecasts = pd.concat([t for t in tables if len(t)] or tables, ignore_index=True)
        return cls(study.folder, study.leaderboard, study.scores, forecasts, (), _keys(study))

    @property
    def verdict(self) -> str:
        """Which model to use, what the test established, and any warnings on the record."""
        return "\n".join(notebook.verdict_lines(self._study()))

    def forecast(
        self,
        horizon: int | None = None,
        *,
        model: str | None = None,
        data: pd.Series | pd.DataFrame | str | Path | None = None,
        threshold: float | None = None,
        quantiles: Sequence[float] | None = None,
        out: str | Path | None = None,
        plugin: str | Path | Sequence[str | Path] = (),
    ) -> pd.DataFrame:
        """The table of `hydroarena forecast`, whose options these are. `data` is a newer record."""
        study = self._study()
        files = [Path(file) for file in ([plugin] if isinstance(plugin, str | Path) else plugin)]
        needs = partial(needs_of, study, study, model, reading=isinstance(data, str | Path))
        registry, newer = self._registry(study, needs, files), None
        if data is not None:
            newer = newer_stations(study, data, {}, registry)
        changed = {"horizon": horizon, "quantiles": quantiles}
        issue = _told(issue_of(study, registry, newer, model, threshold, changed))
        if out is not None:
            save(issue, Path(out), [data] if isinstance(data, str | Path) else [])
        return issue.table

    def plot(
        self,
        name: str = "outlook",
        *,
        series: str | None = None,
        target: str | None = None,
        horizon: int | None = None,
        threshold: float | None = None,
    ) -> notebook.Figure:
        """A figure that a notebook shows, with `save(path)` for an SVG or PNG file.

        "outlook" and "chances" are the real forecast. The others are the report's, such as
        "forecast" (the test period), "skill", "reliability", "scatter", "taylor" and "record".
        Of several tasks, it is the first with this `series` and `target`.
        """
        study = self._study()
        stored = study.task_named(series, target)
        if name in notebook.OUTLOOK_CHARTS:
            registry = self._registry(study, partial(needs_of, study, [stored]))
            changed = {"horizon": horizon}
            issue = _told(issue_of(study, registry, None, None, threshold, changed, [stored]))
            return notebook.outlook_figure(name, issue)
        figures = notebook.report_figures(study, stored)
        if name not in figures:
            raise unknown("plot named", name, [*notebook.OUTLOOK_CHARTS, *figures])
        return figures[name]

    def __repr__(self) -> str:
        columns = ["series", "target", "model", "horizon", "rank", "chosen", RMSE, "skill"]
        return f"Results in {self.folder}\n{self.leaderboard[columns]}"

    def _repr_html_(self) -> str:
        return notebook.as_html(self._study())

    def _study(self) -> StoredStudy:
        study = StoredStudy(self.folder)
        if self._tasks and self._tasks != _keys(study):
            raise InputError(
                f"{self.folder} now holds another study than these results. Run this one again, "
                "and give each study its own out=."
            )
        return study

    def _registry(
        self, study: StoredStudy, needs: Callable[[], set[Need]], files: Sequence[Path] = ()
    ) -> Registry:
        given = [*files, *filter(Path.is_file, self._plugins)]
        return registry_for(study, needs, given, Commentary().note, self._classes)


def _keys(study: StoredStudy) -> list[str]:
    return [task["key"] for task in study.manifest["tasks"]]


def _told(issue: Issue) -> Issue:
    commentary = Commentary()
    for message in issue.messages:
        commentary.note(message)
    return issue
