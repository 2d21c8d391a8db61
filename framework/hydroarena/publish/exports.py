"""Write the report, and the tables and figures that a study asks for."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hydroarena.calendars import STEP_NAMES
from hydroarena.publish import word
from hydroarena.publish.charts.chart import Chart
from hydroarena.publish.figures import FORMATS
from hydroarena.publish.formats import span_of, steps_ahead, title_of, with_known
from hydroarena.publish.further_scores import further_tables
from hydroarena.publish.listings import leaderboard, standings
from hydroarena.publish.notebook import verdict_lines
from hydroarena.publish.overview import overview
from hydroarena.publish.references import bibtex
from hydroarena.publish.report.document import MOST_IN_FULL, Report, report_of
from hydroarena.publish.report.methods import methods
from hydroarena.publish.tables import markdown_section, markdown_text, to_latex
from hydroarena.publish.verdict import leaky_inputs_of
from hydroarena.sdk.season import issue_day
from hydroarena.study.execution.pool import Workers
from hydroarena.study.execution.worker_process import pack
from hydroarena.study.planning.fingerprint import digest
from hydroarena.study.planning.plan import Plan
from hydroarena.study.storage.folder import Folder, task_path
from hydroarena.study.storage.stored import StoredStudy

_FLOATS_AT_ONCE = 12  # LaTeX gives up when too many tables wait for a page


def libraries_of_report(plan: Plan) -> list[str]:
    """List the slow imports that the study's report will need, for the workers to share."""
    if plan.settings.season or len(plan) > MOST_IN_FULL:
        return []
    return ["arch.unitroot", "statsmodels.stats.diagnostic", "statsmodels.tsa.stattools"]


def begin_report(study: StoredStudy, workers: Workers) -> Callable[[], object]:
    """Have a worker make the report's page, and return a function that waits for its answer.

    No worker is asked if none is running here, or if an export needs the report's parts anyway.
    """
    if not workers.warm or {*FORMATS, "docx", "bibtex"} & set(study.settings.export):
        return lambda: None
    work = pack(partial(_page_of, study.folder.absolute()), study.manifest)
    return partial(workers.answer, workers.submit(work, timed=False))


def write_exports(
    study: StoredStudy, folder: Folder, begun: Callable[[], object], references: Mapping[str, str]
) -> None:
    """Write the report and the exports.

    `begun` comes from `begin_report`. `references` are the plugins' BibTeX entries, by method.
    """
    wanted = study.settings.export
    figures = bool(FORMATS.keys() & set(wanted))
    report = cache(partial(report_of, study))

    def page() -> str:
        return made if isinstance(made := begun(), str) else report().html()

    with _without_overflow_warnings():
        folder.write_once("report.html", _source_of_report(study), page)
        charts = report().charts() if figures else ()
        if "docx" in wanted:
            folder.write("paper.docx", word.document(_paper(report())))
        if "bibtex" in wanted:
            folder.write("references.bib", bibtex(study, report().survey, references))
    if "markdown" in wanted:
        folder.write("leaderboard.md", _markdown(study))
    if "latex" in wanted:
        folder.write("leaderboard.tex", _latex(study))
    for name, chart in charts:
        for kind in (kind for kind in FORMATS if kind in wanted):
            folder.write(f"figures/{name}.{kind}", FORMATS[kind](chart))


def _page_of(folder: Path, manifest: dict[str, Any]) -> str:
    with _without_overflow_warnings():
        return report_of(StoredStudy(folder, manifest)).html()


@contextmanager
def _without_overflow_warnings() -> Iterator[None]:
    """Silence overflow warnings: a model may forecast 1e300, and they would help nobody."""
    with (
        warnings.catch_warnings(action="ignore", category=RuntimeWarning),
        np.errstate(all="ignore"),
    ):
        yield


def _source_of_report(study: StoredStudy) -> str:
    """Hash the study and the code that presents it, to tell if the report is current."""
    own = (p for p in Path(__file__).parent.rglob("*.*") if "__pycache__" not in p.parts)
    tasks = (task_path(study.folder, task["key"]) for task in study.manifest["tasks"])
    return digest(study.content, *(digest(file.read_bytes()) for file in (*sorted(own), *tasks)))


def _markdown(study: StoredStudy) -> Iterator[str]:
    yield f"# {markdown_text(study.name)}\n"
    for title, remark, table in _tables(study):
        yield markdown_section(title, remark, table)


def _paper(report: Report) -> Iterator[word.Part]:
    """Yield the parts of the Word document: verdicts, methods, tables and the main figures."""
    study = report.study
    yield word.Heading(study.name, 0)
    yield from verdict_lines(study)
    yield from (word.Heading("Methods"), methods(study, report.survey), word.Heading("Tables"))
    yield from (word.Table(f"{title}. {remark}", table) for title, remark, table in _tables(study))
    for contest in (contest for task in report.tasks for contest in task.contests):
        yield word.Heading(f"Figures: {contest.title}")
        charts = (contest.over_time, *contest.skill, *contest.fit, *contest.distributions)
        yield from (chart for chart in charts if isinstance(chart, Chart))
    for season in report.seasons:
        yield word.Heading(f"Figures: {season.title}")
        yield from (chart for chart in (*season.by_issue, season.main) if isinstance(chart, Chart))


def _latex(study: StoredStudy) -> Iterator[str]:
    for number, (title, remark, table) in enumerate(_tables(study), 1):
        yield to_latex(table, f"{title}. {remark}")
        yield "\n" if number % _FLOATS_AT_ONCE else "\\clearpage\n\n"


def _tables(study: StoredStudy) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """Yield a title, a remark and a table of scores for each task, stratum and lead time."""
    settings, metrics = study.settings, study.metric_columns
    if len(study) > 1:
        summary = overview(study)
        title = f"All {len(study)} tasks, one step ahead{with_known(next(iter(study)).known)}"
        if settings.season:
            title = f"All {len(study)} records and issue months"
        yield (
            title,
            summary.sentence,
            standings(summary.standings.table).text,
        )
    for stored in study:
        task = stored.task
        step = STEP_NAMES[task.history.season_length]
        for _, rows in stored.leaderboard.groupby([*task.parts[0].key, "horizon"], sort=False):
            month = rows.iloc[0].get("issue_month")
            stratum, horizon = rows["stratum"].iloc[0], int(rows["horizon"].iloc[0])
            baseline = next(iter(rows["baseline"].dropna()), "the baseline")
            remark = (
                f"Test period {span_of(task, task.split.test)}{with_known(stored.known)}, "
                f"ranked by {metrics[settings.rank_by].title}. A star marks the model chosen on "
                f"validation. Skill is in RMSE against {baseline}, with its 90% range. The typical "
                "gain is in a threshold-weighted CRPS. A model beats the baseline if the one-sided "
                "p of that gain (Holm-adjusted except for the chosen model) is below 0.05. The 90% "
                "top set passed two tests of that score at 5% each. Cover is the share "
                f"inside the {100 * settings.level:g}% interval."
            )
            when = f"issued on {issue_day(month)}" if month else steps_ahead(horizon, step)
            title = f"{title_of(stored, stratum)}, {when}"
            if leaks := leaky_inputs_of(rows.iloc[0]):
                remark = (
                    f"These scores are too good, and no gain was tested: {leaks} held later values "
                    f"of the target. {remark}"
                )
            yield title, remark, leaderboard(rows, metrics, settings.rank_by).text
            for subject, note, table in further_tables(stored, stratum, horizon, month):
                yield f"{title}. {subject}", note, table
