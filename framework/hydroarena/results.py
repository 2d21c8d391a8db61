"""The `Results` class, which gives a finished study's tables, verdict, forecast and figures."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from hydroarena.errors import InputError
from hydroarena.publish import figures, notebook, pivot
from hydroarena.publish.outlook.documents import save
from hydroarena.publish.progress import Commentary
from hydroarena.sdk.forecaster import Forecaster
from hydroarena.sdk.metric import RMSE
from hydroarena.sdk.registry import Registry
from hydroarena.study import inspection
from hydroarena.study.future.issue import Issue, issue_of
from hydroarena.study.future.members import checked_members, traces_table
from hydroarena.study.future.newer import Data, files_of, read_newer
from hydroarena.study.future.plugin_files import Need, needs_of, registry_for
from hydroarena.study.routine.archive import Archive, check_outside
from hydroarena.study.storage.stored import StoredStudy, StoredTask

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """A finished study. `compare` returns one, and `Results.open` reads one from its folder.

    The tables have the same columns as the folder's CSV files. A *task* is one target at one
    station.

    Attributes:
        folder: The result folder.
        leaderboard: Each model's rank, skill and main test scores, by task and lead time.
        scores: Every metric, by task, model, period and lead time.

    Examples:
        >>> results = Results.open("results/flow")
        >>> results.leaderboard.query("horizon == 1")[["model", "rmse", "skill"]]
    """

    folder: Path
    leaderboard: pd.DataFrame
    scores: pd.DataFrame
    forecasts: pd.DataFrame
    """The hindcasts of the test period. `forecast()` gives the forecast of the real future."""
    _classes: Sequence[type[Forecaster]] = ()
    """The models that were handed to `compare`, which no plugin provides."""
    _tasks: Sequence[str] = ()
    """The keys of the tasks that the tables show."""
    _plugins: Sequence[Path] = ()
    """The plugin files that were handed to `compare`."""

    @classmethod
    def open(cls, folder: str | Path) -> "Results":
        """Open the results of an earlier study.

        Args:
            folder: The result folder that `compare` or `hydroarena run` wrote, in any release.

        Raises:
            InputError: The folder holds no finished study.
        """
        study = StoredStudy(Path(folder))
        tables = [task.forecasts for task in study]
        forecasts = pd.concat([t for t in tables if len(t)] or tables, ignore_index=True)
        return cls(study.folder, study.leaderboard, study.scores, forecasts, (), _keys(study))

    @property
    def verdict(self) -> str:
        """Which model to use, how much better it is and how sure that is, then any warnings."""
        return "\n".join(notebook.verdict_lines(self._study()))

    def forecast(
        self,
        horizon: int | None = None,
        *,
        model: str | None = None,
        data: Data | None = None,
        threshold: float | None = None,
        quantiles: Sequence[float] | None = None,
        out: str | Path | None = None,
        plugin: str | Path | Sequence[str | Path] = (),
        archive: str | Path | None = None,
        predictors: str | Path | Sequence[str | Path] | None = None,
        normal: str | None = None,
        units: str | None = None,
        weather_forecasts: str | Path | None = None,
    ) -> pd.DataFrame:
        """Forecast the coming steps with the tuned models, as `hydroarena forecast` does.

        Args:
            horizon: The last lead time, in steps. Default: the study's.
            model: Default: each task's chosen model.
            data: Newer observations: a Series, a DataFrame, or files and folders.
            threshold: Add the chance of a value below this.
            quantiles: Add these quantiles as columns.
            out: Also write an .html page, .csv or .json.
            plugin: The files of plugins that the model needs.
            archive: A folder that keeps this forecast for `hydroarena.verify`, and the newer
                observations for the next forecast.
            predictors: Files with newer values of the study's predictors.
            normal: The years of a season's median, such as "1991-2020". Default: the last 30.
            units: Convert the forecast to this unit.
            weather_forecasts: A file of newer weather forecasts, such as today's issue.

        Returns:
            A row for each task and lead time.

        Examples:
            >>> results.forecast(data="november.csv", archive="archive")
        """
        check_outside(None if out is None else Path(out))
        changed: dict[str, object] = {"horizon": horizon, "quantiles": quantiles}
        changed |= {"predictors": predictors, "normal": normal, "units": units}
        changed |= {"weather_forecasts": weather_forecasts}
        issue = self._issue(model, data, plugin, threshold, changed, archive)
        if out is not None:
            save(issue, Path(out), files_of(data))
        return issue.table

    def traces(
        self,
        horizon: int | None = None,
        *,
        members: int | None = None,
        model: str | None = None,
        data: Data | None = None,
        plugin: str | Path | Sequence[str | Path] = (),
        predictors: str | Path | Sequence[str | Path] | None = None,
        weather_forecasts: str | Path | None = None,
    ) -> pd.DataFrame:
        """Forecast the coming steps as equally likely paths, as `forecast --traces` does.

        Args:
            horizon: The last lead time, in steps. Default: the study's.
            members: The number of paths. Default: 100.
            model: Default: each task's chosen model.
            data: Newer observations.
            plugin: The files of plugins that the model needs.
            predictors: Files with newer values of the study's predictors.
            weather_forecasts: A file of newer weather forecasts.

        Returns:
            The columns series, target, model, origin, member, date and value.

        Examples:
            >>> results.traces(6).groupby("member").value.sum().quantile(0.1)
        """
        members = checked_members(members)
        changed: dict[str, object] = {"horizon": horizon, "predictors": predictors}
        changed |= {"weather_forecasts": weather_forecasts}
        return traces_table(self._issue(model, data, plugin, None, changed), members)

    def plot(
        self,
        name: str = "outlook",
        *,
        series: str | None = None,
        target: str | None = None,
        horizon: int | None = None,
        threshold: float | None = None,
        models: str | Sequence[str] = (),
        ax: "Axes | None" = None,
        kind: str | None = None,
        issue_month: int | None = None,
    ) -> "figures.Figure | Axes":
        """Make a figure of the test period or of the real forecast.

        Args:
            name: For the test period, "forecast", "scatter", "fdc" (duration curves), "errors",
                "taylor", "skill", "skill-by-horizon", "reliability" or "fan". For the real
                forecast, "outlook" or "chances". The report's others work too, such as "record".
            series: The station. Of several tasks, the first with this and `target` is drawn.
            target: The column that was forecast.
            horizon: The lead time, in steps. Default: 1. For the real forecast, the last one.
            threshold: A value to mark on the real forecast.
            models: The models to show. Default: those that the report shows.
            ax: matplotlib Axes to draw on.
            kind: Another word for `name`.
            issue_month: For a season, from 1 to 12. Default: the one nearest to its start. A
                season also has "skill-by-issue" and "coverage-by-issue", and "months" in place
                of "chances".

        Returns:
            `ax` if it was given. Otherwise a figure that a notebook shows, with `save(path)` for
            an SVG, PNG or PDF file, and `draw()` for new matplotlib Axes.

        Examples:
            >>> results.plot("fdc", models=["par", "mlp"], horizon=3).save("fdc.pdf")
        """
        study, name = self._study(), kind or name
        stored = study.task_named(series, target)
        named = _listed(models)
        if name in figures.outlook_charts(study):
            model, changed = figures.only(named, name), {"horizon": horizon}
            registry = self._registry(study, partial(needs_of, study, [stored], model))
            issue = _told(issue_of(study, registry, None, model, threshold, changed, [stored]))
            chart = figures.outlook_charts(study)[name](issue)
        else:
            chart = figures.chart_named(study, stored, name, named, horizon, issue_month)
        figure = figures.figure_of(chart)
        return figure if ax is None else figure.draw(ax)

    @property
    def settings(self) -> pd.DataFrame:
        """Each model's transform, weight in the ensemble, and tuned or given settings.

        A setting that is empty has its default, or is not one of that model's.
        """
        return inspection.settings_table(self._study())

    @property
    def trials(self) -> pd.DataFrame:
        """Every trial of tuning: its state, its settings, and its RMSE on the tuning folds."""
        return inspection.trials_table(self._study())

    @property
    def seeds(self) -> pd.DataFrame:
        """The leaderboard under each `seed`. It is empty unless the study had `seeds=`."""
        return self._study().table("seeds")

    @property
    def regimes(self) -> pd.DataFrame:
        """The test scores in each `regime`. It is empty unless the study had `regimes=`.

        They reward a model for always forecasting high, or low. Do not choose a model by them.
        """
        return self._study().table("regimes")

    @property
    def external(self) -> pd.DataFrame:
        """The leaderboard on the dates of each outside forecast that lacks some test dates.

        The column `dates_of` names that forecast. The table is empty if there is none.
        """
        return self._study().table("external")

    def model(
        self, name: str | None = None, *, series: str | None = None, target: str | None = None
    ) -> Forecaster:
        """Fit a model again on the training period with its tuned settings, as it was tested.

        Args:
            name: The model. Default: the chosen one. A hybrid gives its second model.
            series: The station. Of several tasks, the first with this and `target` is taken.
            target: The column that was forecast.

        Returns:
            The fitted model. It works on the scale of its transform, which `settings` names.

        Examples:
            >>> results.model("svr").estimator.support_vectors_
        """
        return inspection.fitted_model(*self._opened(name, series, target))

    def residuals(
        self, name: str | None = None, *, series: str | None = None, target: str | None = None
    ) -> pd.DataFrame:
        """List a model's errors, as forecast minus observed, by `period`, `date` and `horizon`.

        "train" has the tested model's in-sample errors on the validation dates, "validation" the
        out-of-sample errors on the same dates, and "test" those of the test period.

        Args:
            name: The model. Default: the chosen one.
            series: The station. Of several tasks, the first with this and `target` is taken.
            target: The column that was forecast.

        Examples:
            >>> results.residuals("mlp").groupby("period").residual.std()
        """
        stored = self._study().task_named(series, target)
        return inspection.residuals(stored, name or str(stored.chosen()))

    def importance(
        self,
        name: str | None = None,
        *,
        lags: int | None = None,
        series: str | None = None,
        target: str | None = None,
    ) -> pd.DataFrame:
        """Measure how much any model relies on each lag of the target, and on each column.

        Values are replaced by those of the same season in other years, and the model forecasts
        the validation folds again, one step ahead. In a study of totals or means, it forecasts the
        next of those. Columns that say the same share the credit.

        Args:
            name: The model. Default: the chosen one.
            lags: The number of the target's lags to try. Default: 12 months, 8 weeks or 7 days.
            series: The station. Of several tasks, the first with this and `target` is taken.
            target: The column that was forecast.

        Returns:
            A row for each `lag`, and one without a lag for each whole `column`. `importance` is
            the share by which the `rmse` grew.

        Examples:
            >>> results.importance("rf").nlargest(3, "importance")
        """
        return inspection.importance(*self._opened(name, series, target), lags)

    def table(
        self,
        metrics: str | Sequence[str] = (RMSE, "skill"),
        rows: str | Sequence[str] = "model",
        columns: str | Sequence[str] = (),
        *,
        out: str | Path | None = None,
        caption: str = "",
        **only: Any,
    ) -> pd.DataFrame:
        """Make a paper's table of scores. Nothing is averaged.

        Args:
            metrics: Columns of the leaderboard, such as "nse", "skill" or "rmse_sd".
            rows: Any of "series", "target", "stratum", "model" and "horizon", and one of "period",
                "regime" and "seed". Stations or targets that have no place are added to the rows.
            columns: Others of the same.
            out: Also write a .tex, .docx or .md file, rounded, or a .csv file.
            caption: The caption in that file.
            **only: The values to keep, such as `horizon=3` or `model=["par", "svr"]`. Default: the
                test period of the whole year, one step ahead, under the first seed.

        Examples:
            >>> results.table(["rmse", "nse"], columns="horizon", out="table.tex")
        """
        study = self._study()
        table = pivot.pivot(study, _listed(metrics), _listed(rows), _listed(columns), only)
        if out is not None:
            if Path(out).resolve() in [
                (self.folder / f).resolve() for f in study.manifest["files"]
            ]:
                raise InputError(f"{out} holds the study's results. Give out= another name.")
            pivot.save(table, Path(out), study, caption)
        return table

    def _opened(
        self, name: str | None, series: str | None, target: str | None
    ) -> tuple[StoredStudy, StoredTask, Registry, str]:
        study = self._study()
        stored = study.task_named(series, target)
        registry = self._registry(study, partial(needs_of, study, [stored], name))
        return study, stored, registry, name or str(stored.runnable())

    def __repr__(self) -> str:
        columns = ["series", "target", "model", "horizon", "rank", "chosen", RMSE, "skill"]
        return f"Results in {self.folder}\n{self.leaderboard[columns]}"

    def _repr_html_(self) -> str:
        return notebook.as_html(self._study())

    def _issue(
        self,
        model: str | None,
        data: Data | None,
        plugin: str | Path | Sequence[str | Path],
        threshold: float | None,
        changed: Mapping[str, object],
        archive: str | Path | None = None,
    ) -> Issue:
        study = self._study()
        files = [Path(file) for file in ([plugin] if isinstance(plugin, str | Path) else plugin)]
        needs = partial(needs_of, study, study, model, reading=bool(files_of(data)))
        registry = self._registry(study, needs, files)
        note = Commentary().note
        with Archive.claim(None if archive is None else Path(archive), note) as kept:
            newer = read_newer(study, data, {}, registry, kept.observations_for if kept else None)
            issue = issue_of(study, registry, newer, model, threshold, changed)
            if kept:
                note(kept.add(issue, registry))
        return _told(issue)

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


def _listed(names: str | Sequence[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def _keys(study: StoredStudy) -> list[str]:
    return [task["key"] for task in study.manifest["tasks"]]


def _told(issue: Issue) -> Issue:
    commentary = Commentary()
    for message in issue.messages:
        commentary.note(message)
    return issue
