"""The scores of archived forecasts in words and rounded tables, for the terminal and the page."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from hydroarena.calendars import MONTH_NAMES, STEP_NAMES, date_text
from hydroarena.evaluation.judging.verification import (
    ALL_STATIONS,
    BETTER,
    FEWEST_DATES,
    TOO_FEW,
    WORSE,
)
from hydroarena.publish.formats import percent, plain


@dataclass(frozen=True, eq=False)
class Review:
    """One target's verified forecasts, at all its stations."""

    target: str
    rows: pd.DataFrame
    scores: pd.DataFrame

    @cached_property
    def several(self) -> bool:
        return bool(self.rows["series"].nunique() > 1)

    @cached_property
    def overall(self) -> pd.DataFrame:
        """The scores at each lead time, pooled over the stations if there are several."""
        return self.scores.drop_duplicates("lead").sort_values("lead")

    @cached_property
    def stations(self) -> pd.DataFrame:
        return self.scores[self.scores["series"] != ALL_STATIONS]

    @cached_property
    def _places(self) -> dict[str, str]:
        return dict(zip(self.rows["series"], self.rows["place"], strict=True))

    def place(self, series: str) -> str:
        """Return a station's label, or its name if it has none."""
        return self._places.get(series, series)

    @property
    def level(self) -> float:
        return float(self.rows["level"].mean())

    @property
    def scope(self) -> str:
        dates, stations = self.rows["date"], self.rows["series"].unique()
        first, last = (date_text(date, self._length) for date in (dates.min(), dates.max()))
        where = f"{len(stations):,} stations" if self.several else self.place(stations[0])
        when = first if first == last else f"{first} to {last}"
        plural = "s" if len(self.rows) > 1 else ""
        return f"{len(self.rows):,} forecast{plural} of {self.target} at {where}, for {when}."

    @property
    def sentence(self) -> str:
        """A sentence on the skill at the shortest lead time, or at a season's first issue date."""
        row = self.overall.iloc[0]
        opening, skill = self.ahead(row["lead"]), row["crpss"]
        side = "below" if skill >= 0 else "above"
        error = f"error (CRPS) was {abs(skill):.0%} {side} climatology's"
        if pd.isna(skill):
            return f"{opening}, climatology made no error, so there is no skill to measure."
        if row["verdict"] == TOO_FEW:
            dates = f"{row['dates']} dates are" if row["dates"] > 1 else "one date is"
            return f"{opening}, the {error} so far, but {dates} too few to tell."
        if row["verdict"] in (BETTER, WORSE):
            return f"{opening}, the {error}, and the difference is statistically significant."
        return f"{opening}, the {error}. Over {row['dates']} dates, that could be chance."

    @property
    def key(self) -> str:
        """A note that explains the words in the tables."""
        pooled = (
            " Over several stations, each counts alike whatever its size, and the test takes the "
            "stations of one date as one case."
        )
        return (
            "Skill is the share by which the error (CRPS) was below that of climatology, with its "
            "95% confidence interval. Bias is forecast minus observed. Coverage is the share of "
            f"observations inside the {self.level:.0%} range. A verdict needs {FEWEST_DATES} "
            f"dates, and more at long lead times.{pooled if self.several else ''}"
        )

    @cached_property
    def issue_months(self) -> dict[int, int]:
        """A season's issue month for each lead. Empty for any other target."""
        seasons = self.rows.reindex(columns=["lead", "issue_month"]).dropna().astype(int)
        return dict(zip(seasons["lead"], seasons["issue_month"], strict=True))

    @property
    def heading(self) -> str:
        return "issued" if self.issue_months else "lead time"

    def lead(self, lead: int) -> str:
        """Name a lead time, as in "2 months", or a season's issue date, as in "1 April"."""
        if self.issue_months:
            return f"1 {MONTH_NAMES[self.issue_months[lead] - 1]}"
        return f"{lead} {STEP_NAMES[self._length]}{'' if lead == 1 else 's'}"

    def ahead(self, lead: int) -> str:
        return f"From {self.lead(lead)}" if self.issue_months else f"{self.lead(lead)} ahead"

    def table(self, scores: pd.DataFrame, named: bool = False) -> pd.DataFrame:
        lines = [
            {
                **({"station": self.place(row["series"])} if named else {}),
                self.heading: self.lead(row["lead"]),
                "forecasts": f"{row['n']:,}",
                "skill": percent(row["crpss"], 0),
                "95% interval": _interval(row),
                "RMSE skill": percent(row["skill"], 0),
                "bias": _bias(row),
                "coverage": f"{row['coverage']:.0%}",
                "reliability gap": f"{row['reliability_gap']:.0%}",
                "verdict": row["verdict"],
            }
            for row in scores.to_dict("records")
        ]
        return pd.DataFrame(lines)

    def sort_keys(self, scores: pd.DataFrame) -> pd.DataFrame:
        """Return the unrounded numbers behind `table`, under its headings, for sorting."""
        headings = {"n": "forecasts", "crpss": "skill", "crpss_low": "95% interval"}
        headings |= {"skill": "RMSE skill", "coverage": "coverage"}
        headings |= {"reliability_gap": "reliability gap"}
        keys = scores[list(headings)].rename(columns=headings)
        return keys.assign(bias=scores["relative_bias"].fillna(scores["bias"]))

    @property
    def _length(self) -> int:
        return int(self.rows["season_length"].iloc[0])


def reviews_of(rows: pd.DataFrame, scores: pd.DataFrame) -> list[Review]:
    return [
        Review(str(own["quantity"].iloc[-1]), own, scores[scores["target"] == target])
        for target, own in rows.groupby("target")
    ]


def _interval(row: dict[Any, Any]) -> str:
    if pd.isna(row["crpss_low"]):
        return ""
    return f"{percent(row['crpss_low'], 0)} to {percent(row['crpss_high'], 0)}"


def _bias(row: dict[Any, Any]) -> str:
    """Format the bias: in percent for amounts, or else as a plain difference."""
    if pd.notna(row["relative_bias"]):
        return percent(row["relative_bias"], 0)
    return "" if pd.isna(row["bias"]) else plain(row["bias"], 2)
