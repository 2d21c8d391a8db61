"""Print a finished study in the terminal, within 80 columns."""

import os
import shlex
import subprocess
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from hydroarena.calendars import STEP_NAMES
from hydroarena.errors import printable
from hydroarena.evaluation.task import WHOLE_YEAR
from hydroarena.publish import listings
from hydroarena.publish.formats import first_step, span_of, title_of, with_known
from hydroarena.publish.further_scores import further_tables
from hydroarena.publish.overview import Overview, failure_lines, gathered, overview, warning_lines
from hydroarena.publish.progress import PlainConsole
from hydroarena.publish.season.terminal import show_hindcasts
from hydroarena.publish.verdict import verdict_of
from hydroarena.sdk.metric import RMSE
from hydroarena.study.storage.stored import StoredStudy, StoredTask

_WIDTH = 80
_MOST_BOARDS = 3
_MOST_ROWS = 24
_TEXT_COLUMNS = {"model", "task", "chosen", "baseline", "kind", "name", "from", "what it is"}
_TEXT_COLUMNS |= {"station", "when", "error vs climatology"}


def console() -> Console:
    plain = PlainConsole()
    plain.width = min(plain.width, _WIDTH) if plain.is_terminal else _WIDTH
    return plain


def table(columns: pd.DataFrame | dict[str, Iterable[str]], bold: Sequence[bool] = ()) -> Table:
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    cells = {printable(title): list(map(printable, values)) for title, values in columns.items()}
    cells = {title: values for title, values in cells.items() if any(values)}
    for title in cells:
        text = title in _TEXT_COLUMNS
        grid.add_column(
            title, justify="left" if text else "right", no_wrap=not text, overflow="fold"
        )
    for position, row in enumerate(zip(*cells.values(), strict=True)):
        grid.add_row(*map(Text, row), style="bold" if len(bold) and bold[position] else None)
    return grid


def show_study(study: StoredStudy, out: Console) -> bool:
    """Print the results, and say whether every job was ok."""
    summary = overview(study)
    if study.settings.season:
        show_hindcasts(study, out, table)
        _show_warnings(gathered(study), out)
    elif len(study) * (1 + len(study.settings.strata)) <= _MOST_BOARDS:
        for stored in study:
            for stratum, board in stored.leaderboard.groupby("stratum", sort=False):
                _show_board(study, stored, str(stratum), board, out)
    else:
        _show_overview(study, summary, out)
        _show_warnings(gathered(study), out)
    for row in summary.remarks.head(_MOST_ROWS).itertuples():
        place = f"{row.series}, {row.target}, " if len(study) > 1 else ""
        out.print(f"{place}{row.model}: {row.note}")
    failures = failure_lines(summary.failures, len(study) > 1)
    for line in failures[:_MOST_ROWS]:
        out.print(line)
    if len(failures) > _MOST_ROWS:
        out.print(f"{len(failures) - _MOST_ROWS} more failures are in leaderboard.csv.")
    out.print(f"Outlook: hydroarena forecast {_quoted(study.folder)}", soft_wrap=True)
    out.print(f"Results: {_short(study.folder)}{os.sep}", soft_wrap=True)
    out.print(f"Report:  {_short(study.folder / 'report.html')}", soft_wrap=True)
    return summary.failures.empty and not study.skipped


def _show_board(
    study: StoredStudy, stored: StoredTask, stratum: str, board: pd.DataFrame, out: Console
) -> None:
    task, first = stored.task, board[board["horizon"] == 1]
    step = STEP_NAMES[task.history.season_length]
    span = span_of(task, task.split.test)
    out.print(str(title_of(stored, stratum)), style="bold")
    unit = f" Errors are in {task.unit}." * bool(task.unit)
    out.print(f"{first_step(task)}, on the test period {span}{with_known(stored.known)}.{unit}\n")

    scores = _scores(study, first)
    out.print(table(scores, list(first["chosen"])))
    top = f" top: may be the best in a typical {step}." if "top" in scores else ""
    baseline = next(iter(first["baseline"].dropna()), "the baseline")
    out.print(
        f"* chosen on validation. skill: RMSE below {baseline}'s. gain: error below {baseline}'s "
        f"in a typical {step}. beats: yes if that gain is significant, or else its p-value, which "
        f"is stricter for models that were not chosen.{top} cover: share inside the "
        f"{100 * study.settings.level:g}% interval.\n",
        style="dim",
    )
    if task.horizon > 1 and board["skill"].notna().any():
        _show_horizons(board, step, out)
    for title, remark, text in further_tables(stored, stratum, 1):
        out.print(f"{title}:")
        out.print(table(text.rename(columns={"Model": "model"})))
        out.print(f"{remark}\n", style="dim")
    verdict = verdict_of(study, stored, first, step)
    rest = str(verdict).removeprefix(verdict.advice)
    out.print(Text.assemble((verdict.advice, "bold"), rest, "\n"))
    if stratum == WHOLE_YEAR:
        _show_warnings(stored.warnings, out)


def _show_warnings(warnings: list[str], out: Console) -> None:
    for line in warning_lines(warnings):
        out.print(line, style="yellow")
    if warnings:
        out.print()


def _scores(study: StoredStudy, rows: pd.DataFrame) -> pd.DataFrame:
    """Build the terminal's leaderboard.

    If it is too wide, drop the top set, then the last metrics.
    """
    metrics, rank_by = study.metric_columns, study.settings.rank_by
    headline = listings.with_role(metrics, "headline", errors_first=True)
    asked = [name for name in (rank_by, study.settings.objective) if name != RMSE]
    headline = list(dict.fromkeys([*asked, *headline]))
    shown = listings.starred(listings.with_adjusted_p(listings.with_tests(rows)))
    p_values = ["" if pd.isna(p) else f"p={p:.2f}" for p in shown["p_adjusted"]]
    shown["beats"] = np.where(shown["beats_baseline"], "yes", p_values)
    layouts = [(count, list[str]()) for count in range(max(len(headline), 1), 0, -1)]
    for count, top in [(len(headline), ["top_set"]), *layouts]:
        keys = ["rank", "model", RMSE, *headline[:count], "skill", "typical_gain", "beats", *top]
        keys += listings.with_role(metrics, "coverage")
        text = listings.listing(shown, keys, metrics, brief=True).text
        if sum(2 + max(map(len, [title, *cells])) for title, cells in text.items()) <= _WIDTH + 2:
            break
    title = metrics[RMSE].title
    text[title] = np.where(rows["status"] == "ok", text.get(title, ""), rows["status"])
    return text


def _show_horizons(board: pd.DataFrame, step: str, out: Console) -> None:
    last = int(board["horizon"].max())
    horizons = sorted({*(h for h in (1, 2, 3, 6, 12, 30) if h < last), last})
    leaders = board[board["chosen"] | ((board["rank"] == 1) & board["horizon"].isin(horizons))]
    out.print("The chosen model and those that rank first, further ahead.")
    for baseline, skill in listings.skill_ahead(board, leaders["model"].unique(), horizons).items():
        out.print(f"Skill against {baseline}, by {step}s ahead:")
        out.print(table(skill))
        out.print()


def _show_overview(study: StoredStudy, summary: Overview, out: Console) -> None:
    known = with_known(next(iter(study)).known)
    out.print(f"One step ahead, on the test period{known}. {summary.sentence}\n")
    out.print(table(listings.standings(summary.standings.table, brief=True).text))
    chosen = summary.chosen
    if len(chosen) > _MOST_ROWS:
        usual = chosen["model"].value_counts()
        out.print(
            f"\nUse each task's chosen model, in leaderboard.csv. On {usual.iloc[0]} of "
            f"{len(chosen)} it is {usual.index[0]}.\n",
            style="bold",
        )
        return
    out.print("\nUse these models, which were chosen on validation:", style="bold")
    text = listings.chosen_models(chosen, study.metric_columns, brief=True).text
    out.print(table(text.rename(columns={"model": "chosen"})))
    out.print()


def _quoted(path: Path) -> str:
    """Shorten and quote a path for a command that the user will paste."""
    short = str(_short(path))
    return shlex.quote(short) if os.name == "posix" else subprocess.list2cmdline([short])


def _short(path: Path) -> Path:
    here = Path.cwd()
    return path.relative_to(here) if path.is_relative_to(here) else path
