"""Trains a model's weights on many stations, and scores them on stations that were held out."""

import hashlib
import time
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from hydroarena.data.series.station import Station
from hydroarena.errors import InputError, explain
from hydroarena.notes import coded
from hydroarena.sdk.history import History
from hydroarena.sdk.pretraining import Pretrainable, Pretraining
from hydroarena.sdk.trained_on import TrainedOn
from hydroarena.study.planning.targets import source_of, targets_of, task_of
from hydroarena.study.settings import Settings
from hydroarena.writing import write_whole

_SAVE_EVERY = 60  # seconds


@dataclass(frozen=True, eq=False)
class Corpus:
    training: list[History]
    held_out: list[Station]
    left_out: list[str]
    """For each station that the model cannot use, the reason."""


def corpus_of(
    stations: Sequence[Station], model: type[Pretrainable], settings: Settings, hold_out: float
) -> Corpus:
    """Split the usable stations into training and held-out sets, by a hash of their names."""
    usable, left_out = [], []
    for station in sorted(stations, key=lambda one: (zlib.crc32(one.name.encode()), one.name)):
        try:
            usable.append((station, _history(station, model, settings)[0]))
        except InputError as error:
            left_out.append(
                str(error) if station.name in str(error) else f"{station.name}: {error}"
            )
    count = int(np.ceil(hold_out * len(usable)))
    if not usable:
        raise InputError(f"{model.name} can learn from none of the stations. {left_out[0]}")
    if count == len(usable):
        raise InputError(
            "No station is left to train on. Give more stations, or a smaller --hold-out."
        )
    training = [history for _, history in usable[count:]]
    return Corpus(training, [station for station, _ in usable[:count]], left_out)


def _history(
    station: Station, model: type[Pretrainable], settings: Settings
) -> tuple[History, int]:
    """Return a station's record as a study would see it, and the length of its training period."""
    targets = targets_of(station, settings)
    if len(targets) > 1:
        raise InputError(f"{station.name}: pretraining takes one --target.")
    task, notes = task_of(source_of(station, targets[0], settings), settings)
    if not model.suits(task.training):
        causes = coded(notes, "no-runoff-models")
        cause = causes[0] if causes else f"{model.name} needs {model.needs or 'other data'}."
        raise InputError(f"{station.name}: {cause}")
    return task.history, len(task.training)


def train(
    model: type[Pretrainable],
    histories: Sequence[History],
    out: Path,
    name: str,
    steps: int,
    members: int,
    seed: int,
    progress: Callable[[int, float], None],
) -> None:
    """Pretrain a model and write its weights to `out`. A checkpoint lets the same call resume."""
    checkpoint = out.with_name(f"{out.name}.checkpoint")
    identity = _identity(histories, model.name, steps, seed)
    saved = checkpoint.read_bytes() if checkpoint.exists() else None
    if saved is not None and not saved.startswith(identity):
        raise InputError(
            f"{checkpoint} is from a training with other data, --steps or --seed. Repeat that "
            "command to resume it, or else delete the file or choose another --out."
        )
    due = 0.0  # the first step is saved, which shows at once whether the place can be written to

    def report(done: int, loss: float, state: Callable[[], bytes]) -> None:
        nonlocal due
        if time.monotonic() >= due:
            write_whole(checkpoint, [identity, state()])
            due = time.monotonic() + _SAVE_EVERY
        progress(done, loss)

    flows = {
        one.station: one.target if one.days is None else one.days.iloc[:, 0] for one in histories
    }
    resumed = None if saved is None else saved.removeprefix(identity)
    request = Pretraining(
        histories, TrainedOn.of(name, flows), steps, members, seed, resumed, report
    )
    write_whole(out, model.pretrain(request))
    checkpoint.unlink(missing_ok=True)


def _identity(histories: Sequence[History], *settings: object) -> bytes:
    digest = hashlib.sha256(repr(settings).encode())
    for history in histories:
        digest.update(str(history.dates[0].astype("datetime64[D]")).encode())
        for values in (history.values, history.inputs.to_numpy()):
            digest.update(np.nan_to_num(values, nan=-1).tobytes())
    return digest.hexdigest().encode()


def held_out_scores(
    stations: Sequence[Station], model: type[Pretrainable], weights: Path, settings: Settings
) -> tuple[pd.DataFrame, list[str]]:
    """Return each station's NSE one step ahead with its inputs known, and notes on failures.

    As in a study, the model is fitted on the training period and scored on the test period.
    """
    settings = settings.model_copy(update={"known": settings.inputs})
    scores, notes = pd.DataFrame(columns=list(model.held_out_settings), dtype=float), []
    for station in sorted(stations, key=lambda one: one.name):
        history, end = _history(station, model, settings)
        for title, chosen in model.held_out_settings.items():
            try:
                fitted = model(weights=str(weights), **chosen)  # type: ignore[call-arg]
                fitted.fit(history.until(end - 1, ahead=0))
                forecast = fitted.predict_many(history, np.arange(end - 1, len(history) - 1), 1)
            except ValueError as error:
                notes.append(f"{station.name} could not be scored: {explain(error)}")
                continue
            observed = history.values[end:]
            if variance := np.nanvar(observed):
                error_variance = np.nanmean((forecast[:, 0] - observed) ** 2)
                scores.loc[station.name, title] = 1 - error_variance / variance
    return scores.rename_axis("station"), notes
