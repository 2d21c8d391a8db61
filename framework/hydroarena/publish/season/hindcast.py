"""How well a season's volume was forecast in each issue month of the test period."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from hydroarena.calendars import MONTHS
from hydroarena.errors import joined
from hydroarena.evaluation.season_task import SeasonTask
from hydroarena.publish.formats import aligned, percent
from hydroarena.publish.verdict import Verdict, verdict_of
from hydroarena.sdk.distribution import EXCEEDANCES, quantiles_at
from hydroarena.sdk.metric import RMSE
from hydroarena.sdk.season import issue_day
from hydroarena.study.storage.stored import StoredTask

KEY = (
    "CRPS skill is the share by which the forecast's error was below climatology's. 80% range: the "
    "share of years between the 90% and 10% exceedance volumes; the aim is 80%."
)


@dataclass(frozen=True, eq=False)
class MonthHindcast:
    """One model's hindcasts of the test years, all issued in the same month."""

    month: int
    model: str
    years: np.ndarray
    observed: np.ndarray
    exceeded: np.ndarray
    """The exceedance volumes, with a row for each year and a column for each of `EXCEEDANCES`."""
    scores: pd.Series
    """The model's row of the leaderboard."""

    @property
    def significant(self) -> str:
        """Whether it beat climatology: "yes", "no", or "untested" if the years are too few."""
        if self.scores["beats_baseline"]:
            return "yes"
        own = self.model == self.scores["baseline"]
        return "no" if own or pd.notna(self.scores["p_typical"]) else "untested"

    @property
    def covered(self) -> float:
        low, high = self.exceeded[:, 0], self.exceeded[:, -1]
        return float(np.mean((low <= self.observed) & (self.observed <= high)))


@dataclass(frozen=True, eq=False)
class SeasonHindcast:
    stored: StoredTask
    model: str | None = None
    """The model to show. By default, each issue month's chosen one."""

    @property
    def task(self) -> SeasonTask:
        assert isinstance(self.stored.task, SeasonTask)
        return self.stored.task

    @cached_property
    def boards(self) -> dict[int, pd.DataFrame]:
        rows = self.stored.leaderboard
        return {
            month: rows[rows["issue_month"] == month] for month in self.task.season.issue_months
        }

    @cached_property
    def issues(self) -> dict[int, MonthHindcast]:
        """The test forecasts of each issue month whose model finished."""
        task, found = self.task, {}
        for month, board in self.boards.items():
            name = self.model or self.stored.chosen(issue_month=month)
            if name is None or (outcome := self.stored.outcomes[name]).status != "ok":
                continue
            origins = np.flatnonzero(task.scored(task.split.test, (month,)))
            quantiles = np.asarray(outcome.quantiles)[task.from_end(origins), 0]
            found[month] = MonthHindcast(
                month,
                name,
                pd.DatetimeIndex(task.dates[origins, 0]).year.to_numpy(),
                task.observed[origins, 0],
                quantiles_at(quantiles, [*EXCEEDANCES.values()]),
                board[board["model"] == name].iloc[0],
            )
        return found

    @property
    def tested(self) -> str:
        """The test period in words, such as "the 20 seasons of 2004 to 2023"."""
        dates = self.task.dates[self.task.scored(self.task.split.test)]
        years = pd.DatetimeIndex(dates).year.unique()
        return f"the {len(years)} seasons of {years[0]} to {years[-1]}"

    @property
    def scope(self) -> str:
        unit = f" Errors are in {self.task.unit}." if self.task.unit else ""
        return f"Tested on {self.tested}, each forecast from the years before it alone.{unit}"

    def verdict(self, month: int) -> Verdict:
        return verdict_of(self.stored.study, self.stored, self.boards[month], "year")

    @property
    def advice(self) -> str:
        """A sentence that says which model to use in which issue months."""
        months: dict[str, list[int]] = {}
        for issues in self.issues.values():
            months.setdefault(issues.model, []).append(issues.month)
        if not months:
            return "No model is recommended, as none that was chosen finished the test period."
        if len(months) == 1 and len(self.issues) == len(self.boards):
            when = " in every issue month" if len(self.boards) > 1 else ""
            return f"Use {next(iter(months))}{when}."
        return f"Use {'; '.join(f'{model} on {days(own)}' for model, own in months.items())}."

    @property
    def evidence(self) -> str:
        """Sentences on where the gain is significant, and how uncertain so few years leave it."""
        found = list(self.issues.values())
        if not found:
            return ""
        if any(issues.significant == "untested" for issues in found):
            count = len(found[0].years)
            return f"{count} seasons are too few to tell any gain over climatology from chance."
        beats = [issues.month for issues in found if issues.scores["beats_baseline"]]
        others = [issues.month for issues in found if issues.month not in beats]
        sentences = []
        if beats:
            when = f"on {days(beats)}" if others or len(beats) == 1 else "in every issue month"
            sentences.append(f"The forecast was significantly better than climatology {when}.")
        if others:
            sentences.append(f"On {days(others)}, it may be no better than climatology.")
        margins = pd.Series([i.scores["typical_gain"] - i.scores["typical_low"] for i in found])
        margins = margins[margins > 0]
        count = len(found[0].years)
        if margins.median() > 0:
            sentences.append(
                f"{count} seasons are a small sample: each gain is uncertain by about "
                f"{100 * margins.median():.0f} percentage points either way, and the order of the "
                "good models is largely chance."
            )
        else:
            sentences.append(f"{count} seasons are a small sample.")
        return " ".join(sentences)

    @property
    def warnings(self) -> list[str]:
        found = {month: self.verdict(month).warning for month in self.boards}
        return [f"{issue_day(month)}: {text}" for month, text in found.items() if text]

    def table(self) -> pd.DataFrame:
        """Tabulate the model, its skill and its coverage, with a row for each issue month."""
        found = list(self.issues.values())
        error = aligned(issues.scores[RMSE] for issues in found)
        rows = [
            {
                "issued": short_day(issues.month),
                "model": issues.model,
                "CRPS skill": percent(issues.scores["crpss"], 0),
                "80% range": percent(issues.covered, 0),
                "RMSE": error(issues.scores[RMSE]),
                "significant": issues.significant,
            }
            for issues in found
        ]
        return pd.DataFrame(rows, columns=[*rows[0]] if rows else ["issued"])


def across_stations(tasks: Iterable[StoredTask]) -> tuple[pd.DataFrame, str]:
    """Tabulate the chosen models' CRPS skill by station and issue month, and sum it up."""
    skills, covered, beats, names = [], [], [], []
    for stored in tasks:
        issues = SeasonHindcast(stored).issues.values()
        skills.append({short_day(i.month): i.scores["crpss"] for i in issues})
        covered.append(np.mean([i.covered for i in issues]) if issues else np.nan)
        beats += [i.significant for i in issues]
        names.append(stored.called())
    table = pd.DataFrame(skills, dtype=float).assign(**{"80% range": covered})
    table.loc[len(table)] = table.mean()
    text = table.map(lambda share: percent(share, 0))
    text.insert(0, "station", [*labels(names), "mean"])
    tested = len(beats) - beats.count("untested")
    sentence = "The test years are too few to tell any gain over climatology from chance."
    if tested:
        sentence = (
            f"The chosen model was significantly better than climatology in {beats.count('yes')} "
            f"of the {tested} issue months that could be tested at these {len(names)} stations."
        )
    return text, f"{sentence} With one value a year, a single figure is rough: trust the means."


def labels(names: list[tuple[str, str]]) -> list[str]:
    """Name each task by its station, its target or both, whichever differ."""
    varying = [at for at in (0, 1) if len({name[at] for name in names}) > 1] or [0]
    return [", ".join(name[at] for at in varying) for name in names]


def short_day(month: int) -> str:
    return f"1 {MONTHS[month - 1]}"


def days(months: list[int]) -> str:
    """Write issue dates as "1 January and 1 February", or as "1 January to 1 April"."""
    if len(months) > 2 and (np.diff(months) % 12 == 1).all():
        return f"{issue_day(months[0])} to {issue_day(months[-1])}"
    return joined(map(issue_day, months))
