"""Run a study from data and settings. The command line and `compare` share this code."""

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias, Unpack

import pandas as pd

from hydroarena.data.load import EXAMPLE, from_pandas, load
from hydroarena.data.series.station import Station
from hydroarena.errors import InputError
from hydroarena.keywords import Keywords, with_keywords
from hydroarena.publish.exports import begin_report, libraries_of_report, write_exports
from hydroarena.publish.overview import gathered, warning_lines
from hydroarena.publish.progress import Commentary
from hydroarena.publish.tracking import Tracker
from hydroarena.results import Results
from hydroarena.sdk.forecaster import Forecaster
from hydroarena.sdk.registry import load_registry
from hydroarena.study.conduct import conduct, workers_for, write_tables
from hydroarena.study.planning.plan import Plan
from hydroarena.study.settings import Settings
from hydroarena.study.storage.folder import Folder
from hydroarena.study.storage.stored import StoredStudy
from hydroarena.study.study_file import settings_from

Data: TypeAlias = pd.Series | pd.DataFrame | str | PathLike[str] | Sequence[str | PathLike[str]]
Show: TypeAlias = Callable[[StoredStudy], None]


@with_keywords
def compare(data: Data, **settings: Unpack[Keywords]) -> Results:
    """Tune, test and rank forecasting models on a record.

    Args:
        data: A Series or DataFrame with dates, or the path of data files or of a study file.
        **settings: Those of `hydroarena run`, such as `target="flow"`, `horizon=12` or
            `no_tracking=True`. `models` may list Forecaster classes, and estimators that `adapt`
            takes, beside names.

    Returns:
        The results, which are also written to a folder.

    Examples:
        >>> results = compare("flow.csv", models=["par", "svr"], horizon=3, seeds=5)
        >>> print(results.verdict)
    """
    (study, classes), commentary = _conducted(data, dict(settings)), Commentary()
    for line in warning_lines(gathered(study)):
        commentary.note(line)
    plugins = [Path(path) for path in study.settings.plugin]
    return replace(Results.open(study.folder), _classes=classes, _plugins=plugins)


def run_study(data: Data, given: dict[str, Any], show: Show | None = None) -> StoredStudy:
    """Run a study for the command line.

    `show` gets the finished study before the upload to MLflow.
    """
    return _conducted(data, given, show)[0]


def _conducted(
    data: Data, given: dict[str, Any], show: Show | None = None
) -> tuple[StoredStudy, list[type[Forecaster]]]:
    """Run a study, and return it with the classes of the models that were given as objects."""
    in_memory = isinstance(data, pd.Series | pd.DataFrame)
    sources = [] if in_memory else _paths(data)
    settings = settings_from(sources, given | {"models": None})

    commentary = Commentary()
    registry = load_registry([Path(path) for path in settings.plugin])
    models = [m if isinstance(m, str) else registry.adopt(m) for m in _models(given)]
    if given.get("models") is not None:
        names = [model if isinstance(model, str) else model.name for model in models]
        settings = settings_from(sources, given | {"models": names})
    commentary.notes(registry.problems)
    stations = from_pandas(data, settings) if in_memory else []
    name = settings.name or _name(settings, stations)
    path = (settings.out or Path("results", _as_folder(name))).expanduser()

    # MLflow is imported on another core while this one reads the data.
    with Tracker(settings, path, commentary) as tracker:
        if not in_memory:
            stations = load(settings.data, settings, registry.readers)
        plan = Plan(stations, settings, registry)
        commentary.notes([station.summary() for station in stations])
        commentary.notes(plan.notes)
        commentary.notes([f"Skipped {reason}" for reason in plan.skipped])
        with Folder.claim(path, commentary.note) as folder:
            tracker.begin(plan, name)
            with closing(workers_for(plan, libraries_of_report(plan), commentary.note)) as workers:
                with commentary.jobs(plan.n_jobs * settings.seeds) as done:
                    study = conduct(plan, name, folder, workers, done, tracker.add)
                report = begin_report(study, workers)
                write_tables(study, folder)
                write_exports(study, folder, report, registry.references)
            folder.finish()
            if show:
                show(study)
            tracker.upload(study)
    return study, [model for model in models if not isinstance(model, str)]


def _models(given: dict[str, Any]) -> list[Any]:
    models = given.get("models")
    # An estimator may be iterable too, as a forest or a pipeline is.
    several = isinstance(models, Iterable) and not (
        isinstance(models, str) or hasattr(models, "fit")
    )
    return list(models or ()) if several or models is None else [models]


def _paths(data: Any) -> list[str]:
    paths = list(data) if isinstance(data, list | tuple) else [data]
    if not paths or not all(isinstance(path, str | PathLike) for path in paths):
        raise InputError("The data must be a pandas Series or DataFrame with dates, or file paths.")
    return [str(path) for path in paths]


def _name(settings: Settings, stations: Sequence[Station]) -> str:
    """Name a study after its data and target, so that another target gets another folder."""
    sources = [Path(source.removeprefix(EXAMPLE)).resolve() for source in settings.data]
    if not sources:
        origin = stations[0].name if len(stations) == 1 else "stations"
    elif len(sources) == 1:
        origin = sources[0].stem
    else:
        origin = f"{sources[0].stem}-and-{len(sources) - 1}-more"
    return "-".join(
        dict.fromkeys(
            filter(
                None,
                [
                    origin,
                    settings.index,
                    settings.flow,
                    *settings.target,
                    str(settings.window or settings.season or ""),
                ],
            )
        )
    )


def _as_folder(name: str) -> str:
    folder = re.sub(r"[^\w.-]+", "-", name).strip(".-")[:80] or "study"
    # The local MLflow store lives in results/mlflow.
    return f"{folder}-study" if folder.lower() == "mlflow" else folder
