"""Cuts the basins of a corpus into the batches that the network is trained on.

An episode is several years of one basin. The network reads it in chunks and carries its state from
one to the next, so few days are spent on spin-up. Many episodes are open at once and take turns,
so that successive batches hold different basins. A batch depends on the seed and the step alone,
which lets an interrupted training resume exactly.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hydroarena_plugins.lstm.features import FEWEST_DAYS, SIGNATURES, Profile
from hydroarena_plugins.runoff.forcing import PET, PRECIP, TMEAN

BATCH = 32
TURNS = 16
"""The number of batches of episodes that take turns."""

_CHUNK = 192  # days
_CHUNKS = 14  # of an episode
_DAYS = _CHUNK * _CHUNKS
_VERSIONS = 12  # of each basin; the last has no temperature
_SIMULATED = 0.45  # the share of episodes in which no flow is shown
_RAIN_NOISE, _TEMPERATURE_NOISE = 0.08, 2.0  # each day's, as a share and in degrees
_SPIN_UP = np.clip((np.arange(_DAYS) - 90) / 270, 0, 1)


@dataclass(frozen=True, eq=False)
class Record:
    """One basin's consecutive days, from its first flow to its last. Gaps are NaN."""

    name: str
    dates: np.ndarray
    weather: np.ndarray
    flow: np.ndarray

    @classmethod
    def of(cls, name: str, dates: np.ndarray, weather: np.ndarray, flow: np.ndarray) -> "Record":
        weather, flow = weather.astype(np.float32), flow.astype(np.float32)
        weather[np.abs(weather[:, TMEAN]) > 60, TMEAN] = np.nan
        seen = np.flatnonzero(np.isfinite(flow))
        record = cls(name, dates.astype("datetime64[D]"), weather, np.maximum(flow, 0))
        return record[seen[0] : seen[-1] + 1] if len(seen) else record[:0]

    def __getitem__(self, days: slice) -> "Record":
        return Record(self.name, self.dates[days], self.weather[days], self.flow[days])

    def __len__(self) -> int:
        return len(self.dates)

    @property
    def usable(self) -> bool:
        """True if the record has PET, a varying flow, and enough days with flow and
        precipitation.
        """
        flow = self.flow[np.isfinite(self.flow + self.weather[:, PRECIP])]
        has_pet = np.isfinite(self.weather[:, PET]).any()
        return bool(len(flow) >= FEWEST_DAYS and flow.max() > flow.min() and has_pet)

    def profile(self) -> Profile:
        return Profile.of(self.dates, self.weather, self.flow)


@dataclass(frozen=True, eq=False)
class Batch:
    """A training batch.

    Unless noted, arrays have a row for each day and a column for each episode.
    """

    inputs: np.ndarray
    flow: np.ndarray
    """The observed flow divided by the basin's mean, and zero where it is missing."""
    weights: np.ndarray
    """The weight of each day in the loss."""
    signatures: np.ndarray
    """The basin's signatures, with a row for each episode."""
    spreads: np.ndarray
    """A row for each episode: the standard deviations of the flow and of its root."""
    kept: np.ndarray
    """For each episode, 0 if the network starts from an empty state, and otherwise 1."""


class Episodes:
    def __init__(self, records: Sequence[Record], seed: int, blurred: bool) -> None:
        """With `blurred`, each day's weather gets noise."""
        self._records, self.seed, self.blurred = records, seed, blurred
        self._versions: dict[tuple[int, int], tuple[np.ndarray, Profile]] = {}
        self._open: dict[int, tuple[int, Batch]] = {}

    def batch(self, step: int) -> Batch:
        rounds, turn = divmod(step, TURNS)
        chunks = []
        for lane in range(turn * BATCH, (turn + 1) * BATCH):
            number, chunk = divmod(rounds + lane % _CHUNKS, _CHUNKS)
            if lane not in self._open or self._open[lane][0] != number:
                self._open[lane] = number, self._episode(lane, number)
            chunks.append((self._open[lane][1], slice(chunk * _CHUNK, (chunk + 1) * _CHUNK)))
        return Batch(
            np.stack([episode.inputs[days] for episode, days in chunks], axis=1),
            np.stack([episode.flow[days] for episode, days in chunks], axis=1),
            np.stack([episode.weights[days] for episode, days in chunks], axis=1),
            np.stack([episode.signatures for episode, _ in chunks]),
            np.stack([episode.spreads for episode, _ in chunks]),
            np.array([1 if days.start else episode.kept for episode, days in chunks], np.float32),
        )

    def _episode(self, lane: int, number: int) -> Batch:
        random = np.random.default_rng([self.seed, 0, lane, number])
        basin = int(random.integers(len(self._records)))
        record = self._records[basin]
        factors, profile = self._version(basin, int(random.integers(_VERSIONS)))
        spare = max(len(record) - _DAYS, 0)
        # The record's first and last years are drawn about as often as the others.
        start = np.clip(random.integers(-_DAYS // 2, spare + _DAYS // 2), 0, spare)
        part = record[start : start + _DAYS]
        shown = np.where(_hidden(random)[: len(part)], np.nan, part.flow)
        weather = part.weather * factors
        if self.blurred:
            _blur(weather, profile, np.random.default_rng([self.seed, 2, lane, number]))
        inputs = profile.inputs(part.dates, weather, shown)
        scored = np.isfinite(part.flow + part.weather[:, PRECIP]) * _SPIN_UP[: len(part)]
        flow = record.flow[np.isfinite(record.flow)] / profile.mean_flow
        padding = (0, _DAYS - len(part))
        return Batch(
            np.pad(inputs, (padding, (0, 0))),
            np.pad(np.nan_to_num(part.flow / profile.mean_flow), padding).astype(np.float32),
            np.pad(scored, padding).astype(np.float32),
            profile.signatures.astype(np.float32),
            np.array([flow.std(), np.sqrt(flow).std()], np.float32),
            # Most episodes inherit the state of another basin. The network must then forget it,
            # which keeps its state from drifting in a run of many decades.
            np.array(random.random() < 0.7),
        )

    def _version(self, basin: int, version: int) -> tuple[np.ndarray, Profile]:
        """Perturb a basin for training: return weather factors, and a profile from a random period.

        Users' records differ in length. Sources of precipitation disagree by a tenth or so, and
        so do the formulas of PET.
        """
        key = basin, version
        if key not in self._versions:
            random, record = np.random.default_rng([self.seed, 1, *key]), self._records[basin]
            length = int(min(random.uniform(4, 35), len(record) // 365) * 365)
            start = random.integers(len(record) - length + 1)
            part = record[start : start + length]
            part = part if part.usable else record
            factors = np.exp(random.normal(0, [0.08, 0.12, 0])).astype(np.float32)
            if version == _VERSIONS - 1:
                factors[TMEAN] = np.nan
            self._versions[key] = factors, Profile.of(part.dates, part.weather * factors, part.flow)
        return self._versions[key]


def _blur(weather: np.ndarray, profile: Profile, random: np.random.Generator) -> None:
    """Add noise to each day's weather, in place, so that the network cannot recognise the date.

    Neighbouring basins have nearly the same temperatures, by which a network would learn their
    storms by heart. Snow needs the true temperature, so cold days and snowy basins keep theirs.
    """
    snow = profile.signatures[SIGNATURES.index("share of snow")] ** 2
    harmless = np.clip((weather[:, TMEAN] - 2) / 4, 0, 1) * np.clip((0.15 - snow) / 0.1, 0, 1)
    noise = random.standard_normal((2, len(weather)), np.float32)
    weather[:, PRECIP] *= 1 + _RAIN_NOISE * noise[0]
    weather[:, TMEAN] += _TEMPERATURE_NOISE * harmless * noise[1]


def _hidden(random: np.random.Generator) -> np.ndarray:
    """Choose the days whose flow the network is not shown.

    One network thus learns to simulate, to update, and to carry an update into a forecast.
    """
    if random.random() < _SIMULATED:
        return np.ones(_DAYS, bool)
    shown = random.integers(10, 150, _DAYS // 10)
    hidden = np.exp(random.uniform(0, np.log(200), len(shown))).astype(int)
    spells = np.column_stack([shown, hidden]).ravel()
    return np.repeat(np.arange(len(spells)) % 2 == 1, spells)[:_DAYS]
