"""Build the sentences and tables of a combined leaderboard, which every output format shares."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import pandas as pd

from hydroarena.errors import joined
from hydroarena.publish.board.ranking import LEAGUE, TASK, Board
from hydroarena.publish.board.standings import UNSUITED, league_tables
from hydroarena.publish.formats import fixed, percent, with_known
from hydroarena.publish.listings import Listing, listing, with_role
from hydroarena.sdk.metric import RMSE
from hydroarena.sdk.season import issue_day

_KEY = (
    "Rank is the mean rank, and a model ranks last where it failed or is missing. Wins are the "
    "share of its meetings with another model that it won. Skill is the share by which the score "
    "is below the baseline's, as a geometric mean over the tasks{bounds}. Seconds are for one "
    "task, with those of any models that it builds on."
)
_BOUNDS = ", with 90% bounds that take the tasks as independent"
_PARTLY = (
    "These figures are over the tasks that each model suits, so they do not compare with the "
    "others. Pairwise wins do."
)
_DISQUALIFIED = "Their forecasts used later data on some tasks, so they are ranked on none."
PAIRS = (
    "The share of tasks, in percent, on which the row's model had a lower RMSE than the column's, "
    "among those that both suit. A tie counts half. The columns are numbered as the rows are."
)


class Section(NamedTuple):
    title: str
    terms: str
    scores: Listing


@dataclass(frozen=True, eq=False)
class League:
    standings: pd.DataFrame
    sections: list[Section]
    """The standings of the models that suit every task, followed by those of any others."""
    wins: pd.DataFrame
    """The number of tasks on which the row's model beat the column's."""
    meetings: pd.DataFrame

    @property
    def pairs(self) -> pd.DataFrame:
        """The table of pairwise wins, in percent, as text."""
        shares = (100 * self.wins / self.meetings).map(lambda share: fixed(share, 0))
        numbers = [str(number) for number in range(1, len(shares) + 1)]
        table = pd.DataFrame(shares.to_numpy(), columns=numbers)
        table.insert(0, "model", [f"{n}. {m}" for n, m in zip(numbers, shares.index, strict=True)])
        return table


def title(board: Board) -> str:
    suite = board.suite
    return f"Suite {suite.name}, version {suite.version}" if suite else "Leaderboard"


def introduction(board: Board) -> str:
    steps = "one step" if board.ahead == 1 else f"{board.ahead} steps"
    return (
        f"Ranked by RMSE {steps} ahead, on the test period. A rank does not show that a lead is "
        "more than chance: each study's report tests that."
    )


def places(board: Board) -> list[str]:
    """Write a sentence on the place of each model that the user entered in a suite."""
    rows, sentences = board.standings, []
    everywhere = rows.loc[rows[UNSUITED] == 0, "mean_rank"].dropna()
    for row in rows[rows["model"].isin(_entrants(board))].itertuples():
        if row.leaked:
            place = f"is disqualified: its forecasts used later data on {_tasks(row.leaked)}"
        elif row.unsuited:
            place = f"suits {row.tasks - row.unsuited} of {row.tasks} tasks"
            place += f", and has a mean rank of {row.mean_rank:.1f} there"
        else:
            ahead = (everywhere < row.mean_rank).sum()
            place = f"is number {ahead + 1} of the {len(everywhere)} models that suit every task"
        failures = f" It has no result on {_tasks(row.failed)}." if row.failed else ""
        sentences.append(f"{row.model} {place}.{failures}")
    return sentences


def leagues(board: Board) -> Iterator[League]:
    """Yield standings for each group of comparable tasks: one for a suite, none for a lone task."""
    if board.suite:
        yield _league(board, board.standings, board.pairs, "")
        return
    for rules, rows in board.standings.groupby(LEAGUE):
        if rows["tasks"].iloc[0] > 1:
            pairs = board.pairs[(board.pairs[LEAGUE] == list(rules)).all(axis=1)]
            yield _league(board, rows, pairs, f"{_rules(*rules)}. ")


def by_study(board: Board) -> Iterator[Section]:
    """Yield a table of mean skill on each of a suite's studies, if it has several."""
    if not board.suite or len(board.suite.studies) < 2:
        return
    models = board.standings["model"]
    text, values = {"model": list(models)}, {}
    for study, rows in board.results.groupby("study", sort=False):
        table = league_tables(rows, TASK)[0].loc[models]
        title = board.suite.studies[study]
        title += " (study)" * (title in text)
        values[title] = table["skill"].to_numpy()
        text[title] = list(table["skill"].map(percent))
    marked = list(models.isin(board.suite.entrants))
    scores = Listing(pd.DataFrame(text), pd.DataFrame(values), marked, [])
    terms = "RMSE skill over each study's tasks. A cell is empty where the model does not suit."
    yield Section("Skill by study", terms, scores)


def tasks(board: Board) -> Iterator[Section]:
    scores = [RMSE, *with_role(board.metrics, "headline", "board", errors_first=True), "skill"]
    keys = ["rank", "model", *scores, "entries", "status"]
    results = board.results.replace({"entries": {1: 0}})  # a single entry goes without saying
    for task, rows in results.groupby(TASK, sort=False):
        series, target, data, start, refit, horizon, known, month = task
        terms = f"{_rules(horizon, refit, known)}, tested from {start}, data {data[:8]}."
        if pd.notna(baseline := rows["baseline"].iloc[0]):
            terms += f" Skill is against {baseline}."
        if (unsuited := rows["status"] == UNSUITED).any():
            terms += f" Not suited to it: {joined(rows.loc[unsuited, 'model'])}."
        name = ", ".join(dict.fromkeys([series, target]))
        name += f", issued on {issue_day(month)}" if month else ""
        if board.suite:
            name = f"{board.suite.studies[rows['study'].iloc[0]]}: {name}"
        yield Section(name, terms, _listing(board, rows[~unsuited], keys))


def _league(board: Board, rows: pd.DataFrame, pairs: pd.DataFrame, rules: str) -> League:
    count, disqualified = rows["tasks"].iloc[0], rows[rows["leaked"] > 0]
    ranked = rows[rows["leaked"] == 0]
    partly = ranked[UNSUITED] > 0
    key = _KEY.format(bounds=_BOUNDS if count > 1 else "")
    sections = [Section(f"Over {_tasks(count)}", rules + key, _standings(board, ranked[~partly]))]
    if partly.any():
        others = _standings(board, ranked[partly].assign(suits=count - ranked[UNSUITED]))
        sections.append(Section("Models that suit only some tasks", _PARTLY, others))
    if len(disqualified):
        named = _listing(board, disqualified, ["model", "leaked"])
        sections.append(Section("Disqualified", _DISQUALIFIED, named))
    models = list(ranked["model"])
    wins, meetings = (
        pairs.pivot(index="model", columns="against", values=name)
        .reindex(index=models, columns=models)
        .astype(float)
        for name in ("wins", "tasks")
    )
    return League(rows, sections, wins, meetings)


def _standings(board: Board, rows: pd.DataFrame) -> Listing:
    skills = {f"mean {name}": name for name in ("skill", "crpss") if name in rows}
    shown = rows.assign(**{key: _with_bounds(rows, name) for key, name in skills.items()})
    shown["mean rank"] = rows["mean_rank"]
    keys = ["model", "suits", "mean rank", "win_rate", *skills, "seconds", "failed", "missing"]
    scores = _listing(board, shown, [key for key in keys if key in shown])
    numbers = {"RMSE skill": "skill", "CRPS skill": "crpss"}
    values = {title: rows[name].to_numpy() for title, name in numbers.items() if name in rows}
    return replace(scores, values=scores.values.assign(**values))


def _with_bounds(rows: pd.DataFrame, name: str) -> list[str]:
    def bounds(low: float, high: float) -> str:
        """Format skill with its bounds, which a single task and the baseline itself do not have."""
        return f" ({fixed(100 * low, 0)} to {fixed(100 * high, 0)})" if low < high else ""

    columns = rows[[name, f"{name}_low", f"{name}_high"]].itertuples(index=False)
    return [percent(skill) + bounds(low, high) for skill, low, high in columns]


def _listing(board: Board, rows: pd.DataFrame, keys: list[str]) -> Listing:
    marked = rows.assign(chosen=rows["model"].isin(_entrants(board)))
    return listing(marked, keys, board.metrics, brief=True)


def _entrants(board: Board) -> list[str]:
    return board.suite.entrants if board.suite else []


def _tasks(count: int) -> str:
    return "one task" if count == 1 else f"{count} tasks"


def _rules(horizon: int, refit: int, known: str) -> str:
    fitted = f"refitted every {refit}" if refit else "fitted once"
    return f"Horizon {horizon}, {fitted}{with_known(known)}"
