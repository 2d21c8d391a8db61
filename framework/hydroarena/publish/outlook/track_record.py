"""How a model did against climatology on the study's test period, by horizon and season."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hydroarena.evaluation.judging.comparison import Comparison
from hydroarena.evaluation.judging.significance import diebold_mariano
from hydroarena.evaluation.judging.typical import SIGNIFICANCE
from hydroarena.evaluation.task import ALL_MONTHS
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
class Standing:
    """What may be said beside one forecast."""

    brief: str
    sentence: str
    better: bool = False


@dataclass(eq=False)
class TrackRecord:
    stored: StoredTask
    model: str

    @cached_property
    def measure(self) -> str:
        """Result format 1 kept no distributions."""
        return "RMSE" if self.stored.outcomes[self.model].quantiles is None else "CRPS"

    def skill(self, step: int, months: tuple[int, ...] = ALL_MONTHS) -> float:
        """The share by which the error was below climatology's; NaN on too few test dates."""
        origins = self._origins(step, months)
        if len(origins) < _FEWEST_DATES:
            return np.nan
        own, usual = (self._error(name, origins, step) for name in (self.model, CLIMATOLOGY))
        return 1 - own / usual if usual else 0.0

    def standing(self, step: int, month: int | None = None) -> Standing:
        """A lead counts where a test establishes it over the year, and it holds in that season."""
        if self.model == CLIMATOLOGY:
            return Standing(
                "is climatology", "This is climatology: the usual for the time of year."
            )
        if step >= self.stored.task.horizon:
            return Standing("not tested", "The model was not tested this far ahead.")
        if np.isnan(skill := self.skill(step)):
            return Standing("not tested", "The test was too short to judge the model.")
        no_better = "the model proved no better than climatology"
        if skill < _LEAST_SKILL:
            return Standing("no better", f"This far ahead, {no_better}.")
        if not self._established(step):
            lead = f"Its error was {skill:.0%} lower, which could be chance."
            return Standing("not proven better", f"This far ahead, {no_better}. {lead}")
        when = ""
        seasonal = [self.skill(step, months) for months in SEASONS.values() if month in months]
        if self.stored.task.history.season_length > 1 and seasonal:
            if np.isnan(skill := seasonal[0]):
                return Standing("not tested", "The test had too few dates at this time of year.")
            if skill < _LEAST_SKILL:
                return Standing("no better", f"At this time of year, {no_better}.")
            when = " at this time of year"
        row, rival = self._row(step), ""
        if row.get("baseline") not in (CLIMATOLOGY, self.model, None) and not self._beat(step):
            rival = f", but not proven below that of {row['baseline']}"
        sentence = f"In the test, its error{when} was {skill:.0%} below climatology's{rival}."
        return Standing(f"{skill:.0%} better", sentence, better=True)

    def _established(self, step: int) -> bool:
        """By the verdict's own test, which is repeated if the study had a harder baseline."""
        if self._row(step).get("baseline") == CLIMATOLOGY:
            return self._beat(step)
        task, origins = self.stored.task, self._origins(step, ALL_MONTHS)
        names = self.model, CLIMATOLOGY
        if self.measure == "RMSE":
            own, usual = (self._misses(name, origins, step) for name in names)
            return diebold_mariano(own, usual, task.reach(step)) < SIGNIFICANCE
        pair = [self.stored.outcomes[name] for name in names]
        verdicts = Comparison(task, pair, origins, step, 0).by_distribution(pair[1], self.model)
        return bool(verdicts["beats_baseline"][0])

    def _beat(self, step: int) -> bool:
        row = self._row(step)
        if "beats_baseline" in row:
            return bool(row["beats_baseline"])
        p = row.get("p_alone" if row["chosen"] else "p_vs_baseline")
        return p is not None and p < SIGNIFICANCE and (row.get("skill") or 0) > 0

    def _row(self, step: int) -> dict:
        return self._rows[step + 1]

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
