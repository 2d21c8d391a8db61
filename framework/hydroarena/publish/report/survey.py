"""What the report needs from all tasks, gathered one task at a time so that memory stays flat."""

import math
from collections import defaultdict
from dataclasses import dataclass, field

import pandas as pd

from hydroarena.calendars import FREQUENCY_NAMES, STEP_NAMES
from hydroarena.evaluation.model_id import ModelId
from hydroarena.evaluation.split import Block
from hydroarena.evaluation.task import WHOLE_YEAR
from hydroarena.publish.formats import span_of
from hydroarena.study.storage.stored import StoredTask

CHOSEN = "chosen model"  # no model's name has a space
_MOST_NOTES = 100
_TRIALS_READ_FROM = 24  # tasks
_NARROWEST_RATIO = 0.01


class SkillMeans(dict[tuple[int, str], tuple[float, int]]):
    """Accumulates mean skill, from the geometric mean of RMSE ratios.

    One missing skill voids a mean.
    """

    def add(self, at: int, model: str, skill: float) -> None:
        total, count = self.get((at, model), (0, 0))
        self[at, model] = total + math.log(max(1 - skill, _NARROWEST_RATIO)), count + 1

    def table(self) -> pd.DataFrame:
        """Return the mean skill by lead time or scale (rows) and model (columns)."""
        means = {key: 1 - math.exp(total / count) for key, (total, count) in self.items()}
        return pd.Series(means).unstack() if means else pd.DataFrame()


@dataclass
class Survey:
    series: dict[str, str] = field(default_factory=dict)
    """Each station's label, or else its name. `targets` holds the same for the targets."""
    targets: dict[str, str] = field(default_factory=dict)
    models: dict[str, ModelId] = field(default_factory=dict)
    """The models, without their stratified variants. These dicts serve as ordered sets."""
    baselines: dict[str, None] = field(default_factory=dict)
    frequencies: dict[str, str] = field(default_factory=dict)
    """Each frequency that occurs, such as "monthly", with the name of its step."""
    spans: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))
    """The dates that the tasks have for the "record", "validation" and "test"."""
    has_gaps: bool = False
    varied: dict[str, set[str]] = field(default_factory=dict)
    """For each model, what differed between its trials: "settings", "transform" or both."""
    transforms: dict[str, None] = field(default_factory=dict)
    """The transforms that tuning chose among."""
    stalled: bool = False
    """Whether some model's tuning stopped before its last trial."""
    pretrained: bool = False
    leaky_inputs: dict[str, None] = field(default_factory=dict)
    tasks: int = 0
    notes: dict[str, list[str]] = field(default_factory=dict)
    """Each note, with the series that it is about."""
    more_notes: int = 0
    undefined: dict[str, list[str]] = field(default_factory=dict)
    by_horizon: SkillMeans = field(default_factory=SkillMeans)
    by_scale: SkillMeans = field(default_factory=SkillMeans)

    @property
    def step(self) -> str:
        return next(iter(self.frequencies.values())) if len(self.frequencies) == 1 else "step"

    def add(self, stored: StoredTask) -> None:
        task = stored.task
        self.series[stored.series], self.targets[stored.target] = stored.called()
        self.models |= {name: m for name, m in stored.models.items() if m.stratum == WHOLE_YEAR}
        self.baselines |= dict.fromkeys(m for m in stored.baselines if m in self.models)
        length = task.history.season_length
        self.frequencies[FREQUENCY_NAMES[length]] = STEP_NAMES[length]
        self.has_gaps |= not task.steps.history.mask.all()
        self.spans["record"].add(span_of(task, Block(0, len(task.history))))
        self.spans["validation"].add(span_of(task, task.split.validation))
        self.spans["test"].add(span_of(task, task.split.test))
        for note in stored.notes:
            if note not in self.notes and len(self.notes) >= _MOST_NOTES:
                self.more_notes += 1
            elif stored.series not in self.notes.setdefault(note, [])[-1:]:
                self.notes[note].append(stored.series)
        for metric, reasons in stored.scoreboard.undefined.items():
            known = [*self.undefined.get(metric, []), *reasons]
            self.undefined[metric] = list(dict.fromkeys(known))[:5]
        if leaks := stored.scoreboard.leaderboard[0].get("leaky_inputs"):
            self.leaky_inputs |= dict.fromkeys(leaks.split(", "))
        self._add_skill(stored)
        self.tasks += 1
        # Reading every job of a large study would take minutes, and its tasks share one budget.
        if self.tasks <= _TRIALS_READ_FROM or self.models.keys() - self.varied.keys():
            self._add_trials(stored)

    def _add_trials(self, stored: StoredTask) -> None:
        for name, outcome in stored.outlines.items():
            varied, trials = self.varied.setdefault(name, set()), outcome.trials
            transforms = dict.fromkeys(trial.transform for trial in trials)
            if len(transforms) > 1:
                varied.add("transform")
                self.transforms |= transforms
            tried = {(key, repr(value)) for t in trials for key, value in t.settings.items()}
            if len(tried) > len(dict(tried)):
                varied.add("settings")
            self.pretrained |= outcome.pretrained
            self.stalled |= len(transforms) < len(trials) < stored.study.settings.trials

    def _add_skill(self, stored: StoredTask) -> None:
        rows = [row for row in stored.scoreboard.leaderboard if row["stratum"] == WHOLE_YEAR]
        measured = {row["horizon"] for row in rows if row.get("skill") is not None}
        for row in rows:
            if row["horizon"] not in measured:
                continue
            skill = math.nan if row.get("skill") is None else row["skill"]
            for model in (row["model"], CHOSEN)[: 1 + row["chosen"]]:
                self.by_horizon.add(row["horizon"], model, skill)
                if stored.source.scale and row["horizon"] == 1:
                    self.by_scale.add(stored.source.scale, model, skill)
