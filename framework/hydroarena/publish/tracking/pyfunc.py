"""A task's chosen model as an MLflow pyfunc. Stored models name this module: never move it.

The model's data is a result folder cut down to one task, so whichever release opens that folder
loads the model too. Only classes that no package provides are pickled.
"""

import json
import logging
import pickle
from dataclasses import replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from hydroarena import __version__
from hydroarena.data.files import read_table
from hydroarena.data.load import pandas_table
from hydroarena.data.options import ReadOptions
from hydroarena.data.values.observations import Observations
from hydroarena.errors import InputError, unknown
from hydroarena.publish.tracking.classes import Origins
from hydroarena.sdk.registry import load_registry
from hydroarena.study.future.newer import reading_options
from hydroarena.study.future.outlook import forecast_with
from hydroarena.study.future.plugin_files import classes_used
from hydroarena.study.future.tuned import tuned_model
from hydroarena.study.future.updating import updated
from hydroarena.study.planning.imports import LIBRARIES
from hydroarena.study.storage.archive import pack_outcome
from hydroarena.study.storage.folder import MANIFEST, job_path, task_path
from hydroarena.study.storage.stored import StoredStudy, StoredTask

_PATHS = ("data", "predictors", "plugin", "stations")


class ChosenModel:
    def __init__(self, folder: Path) -> None:
        study, registry = StoredStudy(folder), load_registry()
        for file in folder.glob("classes/*/*.pkl"):
            cls = pickle.loads(file.read_bytes())
            getattr(registry, file.parent.name)[cls.name] = cls
        (stored,) = study
        self._tuned = tuned_model(stored, study.settings, registry)
        self._options = reading_options(study, {})

    def predict(
        self, history: pd.DataFrame | pd.Series, params: dict[str, Any] | None = None
    ) -> pd.DataFrame:
        """Forecast, and return the table of `hydroarena forecast`.

        An empty history uses the study's.
        """
        if not isinstance(history, pd.DataFrame | pd.Series):
            raise InputError("The history must be a pandas DataFrame or Series with dates.")
        horizon = (params or {}).get("horizon")
        if horizon is not None and not 1 <= horizon <= 1000:
            raise InputError(f"The horizon cannot be {horizon}. Give 1 to 1000 steps.")
        tuned, notes = self._tuned, list[str]()
        if len(history):
            options = self._options.model_copy(update={"frequency": None})
            update = updated(tuned, options, [self._read(history)])
            tuned, notes = update.tuned, update.notes
        table, remarks = forecast_with(tuned, horizon)
        for message in notes + remarks:
            logging.getLogger("hydroarena").warning(message)
        return table.reset_index(drop=True)

    def _read(self, history: pd.DataFrame | pd.Series) -> Observations:
        source, settings = self._tuned.source, self._options
        if isinstance(history, pd.Series):
            history = history.to_frame(source.target if history.name is None else history.name)
        # The other options describe the study's file, which a history need not resemble.
        options = settings.model_dump(include={"missing", "not_missing"})
        for option in ("station_column", "variable_column"):
            if getattr(settings, option) in history.columns:
                options[option] = getattr(settings, option)
        found = read_table(pandas_table(history)[1], ReadOptions(**options))
        stations = {str(one.station): one for one in found}
        if len(stations) > 1 and source.series not in stations:
            raise unknown("station in the history named", source.series, stations)
        return stations.get(source.series) or found[0]


def _load_pyfunc(path: str) -> ChosenModel:
    return ChosenModel(Path(path))


def files_of(
    study: StoredStudy, stored: StoredTask, origins: Origins, logged: Any
) -> dict[str, bytes]:
    """Return the model's files by their relative paths. `logged` is its LoggedModel."""
    from mlflow.models import Model

    data = Path("data", "study")
    used = {need for name in stored.in_use for need in classes_used(stored, name)}
    manifest = study.manifest | {
        "files": [MANIFEST],
        "skipped": [],
        "settings": {k: v for k, v in study.manifest["settings"].items() if k not in _PATHS},
        "tasks": [task for task in study.manifest["tasks"] if task["key"] == stored.key],
    }
    files = {data / MANIFEST: json.dumps(manifest, indent=1).encode()}
    for name, outcome in stored.outcomes.items():
        bare = outcome.without_arrays()
        files[job_path(data, stored.job_keys[name])] = pack_outcome(replace(bare, trials=[]))
    for kind, name in used & origins.pickles.keys():
        files[data / "classes" / kind / f"{name}.pkl"] = origins.pickles[kind, name]
    files[task_path(data, stored.key)] = task_path(study.folder, stored.key).read_bytes()

    packages = {origins.requirements[key] for key in used & origins.requirements.keys()}
    # pip would fetch whatever an index has under these names, and a plugin requires ours.
    by_hand = {"install_from_source": sorted({f"hydroarena=={__version__}", *packages})}
    libraries = {name: study.versions[name] for name in LIBRARIES}
    for name, entry in study.manifest.get("adapted", {}).items():
        libraries |= entry["libraries"] if ("models", name) in used else {}
    blank, environment = without_data(study.settings.horizon, pinned(libraries))
    identity = {"model_id": logged.model_id, "model_uuid": logged.model_id}
    model = Model(
        logged.artifact_location,
        logged.source_run_id,
        flavors=blank.flavors,
        signature=blank.signature,
        metadata=by_hand,
        model_size_bytes=sum(map(len, files.values())),
        **identity,
    )
    named = {path.as_posix(): content for path, content in files.items()}
    return named | environment | {"MLmodel": model.to_yaml().encode()}


def pinned(versions: dict[str, str]) -> tuple[str, ...]:
    return tuple(f"{name}=={number}" for name, number in versions.items())


@cache
def without_data(horizon: int, requirements: tuple[str, ...]) -> tuple[Any, dict[str, bytes]]:
    """Have MLflow save a model with no data, and return its Model and its environment's files.

    These are alike for all of a study's tasks, and MLflow checks every requirement for each.
    """
    from mlflow.models import Model, ModelSignature
    from mlflow.pyfunc import save_model
    from mlflow.types import ParamSchema, ParamSpec

    with TemporaryDirectory() as scratch:
        data, saved, model = Path(scratch, "study"), Path(scratch, "model"), Model()
        data.mkdir()
        save_model(
            saved,
            loader_module=__name__,
            data_path=str(data),
            signature=ModelSignature(params=ParamSchema([ParamSpec("horizon", "long", horizon)])),
            mlflow_model=model,
            pip_requirements=list(requirements),
        )
        return model, {file.name: file.read_bytes() for file in saved.iterdir() if file.is_file()}
