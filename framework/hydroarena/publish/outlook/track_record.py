"""How a model did against climatology in the study's test period, by lead time and time of year."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hydroarena.calendars import MONTH_NAMES
from hydroarena.evaluation.judging.comparison import Comparison
from hydroarena.evaluation.judging.significance import diebold_mariano
from hydroarena.evaluation.judging.typical import SIGNIFICANCE
from hydroarena.evaluation.task import ALL_MONTHS
from hydroarena.publish.verdict import leaky_inputs_of
from hydroarena.sdk.distribution import crps
from hydroarena.study.storage.stored import StoredTask

CLIMATOLOGY = "climatology"
SEASONS = {
    "Dec–Feb": (12, 1, 2),
    "Mar–May": (3, 4, 5),
    "Jun–Aug": (6, 7, 8),
    "Sep–Nov": (9, 10, 11),
}
_FEWEST_DATES = 6
_LEAST_SKILL = 0.005  # which rounds to 1%


@dataclass(frozen=True)
class Assessment:
    """What the test period says about one forecast: its error beside climatology's."""

    brief: str
    sentence: str
    better: bool = False
    """True if its error was significantly lower than climatology's."""


@dataclass(eq=False)
class TrackRecord:
    stored: StoredTask
    model: str

    @cached_property
    def measure(self) -> str:
        """The score to compare: "CRPS", or "RMSE" for result format 1, which has no quantiles."""
        return "RMSE" if self.stored.outcomes[self.model].quantiles is None else "CRPS"

    def skill(self, step: int, months: tuple[int, ...] = ALL_MONTHS) -> float:
        """Return the share by which the error was below climatology's; NaN on too few dates."""
        origins = self._origins(step, months)
        if len(origins) < _FEWEST_DATES:
            return np.nan
        own, usual = (self._error(name, origins, step) for name in (self.model, CLIMATOLOGY))
        return 1 - own / usual if usual else 0.0

    def significant(self, step: int, months: tuple[int, ...] = ALL_MONTHS) -> bool:
        """Say whether the model beat climatology significantly at this lead time and season."""
        return self.skill(step, months) >= _LEAST_SKILL and self._beats(CLIMATOLOGY, step, months)

    def standing(self, step: int, month: int) -> Assessment:
        """Judge a forecast by the test forecasts of the same lead time and calendar month."""
        if self.model == CLIMATOLOGY:
            return Assessment(
                "is climatology", "This is climatology: the usual for the time of year."
            )
        if step >= self.stored.task.horizon:
            return Assessment("not tested", "The model was not tested this far ahead.")
        if leaks := leaky_inputs_of(self._rows[1]):
            return Assessment(
                "no fair test", f"The test proves nothing: {leaks} held later values of the target."
            )
        months, dates = self._like(month)
        count, skill = len(self._origins(step, months)), self.skill(step, months)
        year = "" if months == ALL_MONTHS else self._over_the_year(step)
        if np.isnan(skill):
            return Assessment(
                "too few tests", f"There were too few test forecasts{dates} to judge it.{year}"
            )
        error = f"In {count} test forecasts{dates}, its error was"
        if skill < _LEAST_SKILL:
            return Assessment("no lower", f"{error} no lower than climatology's.{year}")
        error += f" {skill:.0%} lower than climatology's"
        if not self.significant(step, months):
            return Assessment(
                f"{skill:.0%} lower, not significant", f"{error}, which could be chance.{year}"
            )
        sentence = f"{error}, which is statistically significant."
        rival = self._rows[step + 1].get("baseline")
        if rival not in (CLIMATOLOGY, self.model, None) and not self._beats(rival, step, months):
            sentence += f" It is not significantly better than {rival}, the study's baseline."
        return Assessment(f"{skill:.0%} lower", sentence, better=True)

    def _like(self, month: int) -> tuple[tuple[int, ...], str]:
        """Return the test months that judge a forecast for this month, and words for them."""
        task, name = self.stored.task, MONTH_NAMES[month - 1]
        if task.history.season_length == 1:
            return ALL_MONTHS, ""
        return (month,), f" for periods ending in {name}" if task.window else f" for {name}"

    def _over_the_year(self, step: int) -> str:
        if not self.significant(step):
            return ""
        return f" Over all tested months it was {self.skill(step):.0%} lower, which is significant."

    def _beats(self, rival: str, step: int, months: tuple[int, ...]) -> bool:
        """Apply the verdict's test to these months' dates."""
        task, origins, names = self.stored.task, self._origins(step, months), (self.model, rival)
        if self.measure == "RMSE":
            own, other = (self._misses(name, origins, step) for name in names)
            lower = own @ own < other @ other
            return bool(lower and diebold_mariano(own, other, task.reach(step)) < SIGNIFICANCE)
        pair = [self.stored.outcomes[name] for name in names]
        row = self._rows[step + 1]
        if months == ALL_MONTHS and row.get("baseline") == rival:
            return bool(row["beats_baseline"])  # the study has made this very test
        verdicts = Comparison(task, pair, origins, step, 0).by_distribution(pair[1], self.model)
        return bool(verdicts["beats_baseline"][0])

    @cached_property
    def _rows(self) -> dict[int, dict]:
        """The model's leaderboard rows in its own stratum, by horizon."""
        key = self.model, self.stored.models[self.model].stratum
        rows = self.stored.scoreboard.leaderboard
        return {row["horizon"]: row for row in rows if (row["model"], row["stratum"]) == key}

    @cached_property
    def _tested(self) -> np.ndarray:
        task, usual = self.stored.task, self.stored.outcomes.get(CLIMATOLOGY)
        months = task.strata.get(self.stored.models[self.model].stratum, ALL_MONTHS)
        return task.scored(task.split.test, months) & bool(usual and usual.status == "ok")

    def _origins(self, step: int, months: tuple[int, ...]) -> np.ndarray:
        in_season = np.isin(self.stored.task.months[:, step], months)
        return np.flatnonzero(self._tested[:, step] & in_season)

    def _error(self, model: str, origins: np.ndarray, step: int) -> float:
        if self.measure == "RMSE":
            return float(np.sqrt(np.mean(self._misses(model, origins, step) ** 2)))
        observed = self.stored.task.observed[origins, step]
        return float(crps(self._quantiles(model, origins, step), observed).mean())

    def _misses(self, model: str, origins: np.ndarray, step: int) -> np.ndarray:
        mean = self.stored.outcomes[model].forecasts.mean
        return mean[origins, step] - self.stored.task.observed[origins, step]

    def _quantiles(self, model: str, origins: np.ndarray, step: int) -> np.ndarray:
        rows = self.stored.task.from_end(origins)
        return np.asarray(self.stored.outcomes[model].quantiles)[rows, step]
