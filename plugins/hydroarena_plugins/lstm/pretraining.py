"""Trains the members one after another, for `hydroarena pretrain`.

They take turns to learn from exact and from blurred weather. The second kind does better where
gauges are dense, and the mean of both does well everywhere.
"""

import ctypes
import io
import platform
from functools import partial

import numpy as np
import torch

from hydroarena import History, InputError, Pretraining
from hydroarena_plugins.lstm.episodes import Episodes, Record
from hydroarena_plugins.lstm.features import weather_of
from hydroarena_plugins.lstm.training import Training
from hydroarena_plugins.lstm.weights import Weights
from hydroarena_plugins.runoff.forcing import Forcing

_Finished = list[dict[str, torch.Tensor]]


def pretrain(request: Pretraining) -> Weights:
    records = [_record(history) for history in request.histories]
    for record in records:
        if not record.usable:
            raise InputError(f"{record.name}: the flow never changes. Leave the station out.")
    signatures = np.array([record.profile().signatures for record in records])
    saved = torch.load(io.BytesIO(request.resumed), weights_only=True) if request.resumed else {}
    finished: _Finished = saved.get("finished", [])
    _keep_freed_memory()
    torch.set_flush_denormal(True)  # denormal numbers are slow
    try:
        for member in range(len(finished), request.members):
            episodes = Episodes(records, request.seed, blurred=member % 2 == 1)
            training = Training(episodes, signatures, request.steps, member // 2)
            if "training" in saved:
                training.resume(saved.pop("training"))
            while training.step < request.steps:
                loss = training.advance()
                done = member * request.steps + training.step
                request.report(done, loss, partial(_checkpoint, finished, training))
            finished.append(training.average.state_dict())
    finally:
        torch.set_flush_denormal(False)
    members = [{k: v.numpy() for k, v in one.items()} for one in finished[: request.members]]
    extremes = np.stack([signatures.min(axis=0), signatures.max(axis=0)])
    return Weights(members, extremes, request.trained_on)


def _keep_freed_memory() -> None:
    """Let each step reuse the memory of the last. Asking Linux for it anew takes 40% of a step."""
    if platform.libc_ver()[0] == "glibc":
        trim_threshold, most_mappings = -1, -4  # the parameters' numbers in malloc.h
        ctypes.CDLL(None).mallopt(trim_threshold, 2**30)
        ctypes.CDLL(None).mallopt(most_mappings, 0)


def _record(history: History) -> Record:
    forcing = Forcing.of(history, "D")
    return Record.of(history.station, forcing.dates, weather_of(history), forcing.flow)


def _checkpoint(finished: _Finished, training: Training) -> bytes:
    file = io.BytesIO()
    torch.save({"finished": finished, "training": training.state()}, file)
    return file.getvalue()
