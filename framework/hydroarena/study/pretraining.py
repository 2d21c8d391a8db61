"""Trains a model's weights on many stations, and scores them on held-out stations and years.

Neighbouring stations share their storms, and a model can learn those by heart. A score is therefore
honest only on dates that no station was trained on.
"""

import hashlib
import time
import zlib
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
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
_FEWEST_SCORED = 5  # values, where a year has fewer


@dataclass(frozen=True, eq=False)
class Corpus:
    training: list[History]
    held_out: list[Station]
    left_out: list[str]
    """For each station that the model cannot use, the reason."""
    unseen_from: pd.Timestamp | None
    """No station is trained on from this date on. None if no years are held out."""


@dataclass(frozen=True, eq=False)
class _Record:
    """A station's record as a study would see it."""

    station: Station
    history: History
    end: int
    """The length of the training period."""

    @property
    def training(self) -> History:
        return self.history.until(self.end - 1, ahead=0)

    @property
    def can_be_scored(self) -> bool:
        """True if a year of values follows the training period."""
        fewest = max(self.history.season_length, _FEWEST_SCORED)
        return bool(self.history.mask[self.end :].sum() >= fewest)


def corpus_of(
    stations: Sequence[Station],
    model: type[Pretrainable],
    settings: Settings,
    hold_out: float,
    hold_out_time: float,
) -> Corpus:
    """Split the usable stations into training and held-out sets, by a hash of their names.

    `hold_out` is a share of the stations. `hold_out_time` is a share of all their values: the
    latest ones, which are kept from training if there are stations to score on them.
    """
    left_out: list[str] = []

    def usable(builders: Mapping[str, Callable[[], _Record]]) -> list[_Record]:
        records, earlier = [], len(left_out)
        for name, build in builders.items():
            try:
                records.append(build())
            except InputError as error:
                left_out.append(str(error) if name in str(error) else f"{name}: {error}")
        if not records:
            raise InputError(
                f"{model.name} can learn from none of the stations. {left_out[earlier]}"
            )
        return records

    ordered = sorted(stations, key=lambda one: (zlib.crc32(one.name.encode()), one.name))
    records = usable({one.name: partial(_record, one, model, settings) for one in ordered})
    unseen_from = _start_of_latest(records, hold_out_time) if hold_out and hold_out_time else None
    if unseen_from is not None:
        records = usable(
            {r.station.name: partial(_split_at, unseen_from, r, model, settings) for r in records}
        )
    candidates = [one for one in records if unseen_from is None or one.can_be_scored]
    held_out = candidates[: int(np.ceil(hold_out * len(records)))]
    if hold_out and not held_out:
        raise InputError(
            f"No station has a year of values from {unseen_from:%Y-%m-%d} on, to be scored on. "
            "Give a larger --hold-out-time, or 0 to train on all years."
        )
    if len(held_out) == len(records):
        raise InputError(
            "No station is left to train on. Give more stations, or a smaller --hold-out."
        )
    rest = [one for one in records if one not in held_out]
    training = [one.history if unseen_from is None else one.training for one in rest]
    return Corpus(training, [one.station for one in held_out], left_out, unseen_from)


def _start_of_latest(records: Sequence[_Record], share: float) -> pd.Timestamp:
    """Return the first day of the month in which the latest `share` of all values begins."""
    months = [one.history.dates[one.history.mask].astype("datetime64[M]") for one in records]
    dated = np.sort(np.concatenate(months))
    return pd.Timestamp(dated[-max(round(share * len(dated)), 1)])


def _split_at(
    date: pd.Timestamp, record: _Record, model: type[Pretrainable], settings: Settings
) -> _Record:
    """End a record's training period before `date`."""
    end = int(record.history.target.index.searchsorted(date))
    if end >= record.end:
        return replace(record, end=end)
    # A shorter training period may no longer suit the model, and an index is calibrated on it.
    with suppress(InputError):
        return _record(record.station, model, settings.model_copy(update={"test": str(date)}))
    raise InputError(
        f"{record.station.name}: too little of its record lies before {date:%Y-%m-%d}, where the "
        "held-out years begin. A smaller --hold-out-time would leave more."
    )


def _record(station: Station, model: type[Pretrainable], settings: Settings) -> _Record:
    targets = targets_of(station, settings)
    if len(targets) > 1:
        raise InputError(f"{station.name}: pretraining takes one --target.")
    task, notes = task_of(source_of(station, targets[0], settings), settings)
    if not model.suits(task.training):
        causes = coded(notes, "no-runoff-models")
        cause = causes[0] if causes else f"{model.name} needs {model.needs or 'other data'}."
        raise InputError(f"{station.name}: {cause}")
    return _Record(station, task.history, len(task.training))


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
            f"{checkpoint} is from a training with other data, hold-outs, --steps or --seed. "
            "Repeat that command to resume it, or else delete the file or choose another --out."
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
    corpus: Corpus, model: type[Pretrainable], weights: Path, settings: Settings
) -> tuple[pd.DataFrame, list[str]]:
    """Return each station's NSE one step ahead with its inputs known, and notes on failures.

    The model is fitted on the years before the held-out ones, and scored on those. If no years are
    held out, it is scored on a study's test period.
    """
    settings = settings.model_copy(update={"known": settings.inputs})
    scores, notes = pd.DataFrame(columns=list(model.held_out_settings), dtype=float), []
    for station in sorted(corpus.held_out, key=lambda one: one.name):
        record = _record(station, model, settings)
        if corpus.unseen_from is not None:
            record = _split_at(corpus.unseen_from, record, model, settings)
        history, end = record.history, record.end
        for title, chosen in model.held_out_settings.items():
            try:
                fitted = model(weights=str(weights), **chosen)  # type: ignore[call-arg]
                fitted.fit(record.training)
                forecast = fitted.predict_many(history, np.arange(end - 1, len(history) - 1), 1)
            except ValueError as error:
                notes.append(f"{station.name} could not be scored: {explain(error)}")
                continue
            observed = history.values[end:]
            if variance := np.nanvar(observed):
                error_variance = np.nanmean((forecast[:, 0] - observed) ** 2)
                scores.loc[station.name, title] = 1 - error_variance / variance
    return scores.rename_axis("station"), notes
