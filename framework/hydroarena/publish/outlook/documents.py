"""Write an outlook to a file, as an HTML page, CSV or JSON."""

from collections.abc import Callable, Sequence
from pathlib import Path

from hydroarena import __version__
from hydroarena.data.csv_export import to_csv, to_json
from hydroarena.errors import InputError
from hydroarena.publish.charts.svg import in_page
from hydroarena.publish.outlook.briefing import briefings_of, summary
from hydroarena.publish.outlook.charts import chance_bars, fan
from hydroarena.publish.outlook.pi_xml import traces_as_pi_xml
from hydroarena.publish.pages import render
from hydroarena.publish.season.outlook import season_page
from hydroarena.study.future.issue import Issue
from hydroarena.study.future.members import traces_table
from hydroarena.study.storage.stored import StoredStudy
from hydroarena.writing import Content, write_whole

_MOST_OPEN = 4


def as_csv(issue: Issue) -> str:
    return to_csv(issue.table)


def as_json(issue: Issue) -> str:
    return to_json(issue.table)


def as_page(issue: Issue) -> str:
    if issue.study.settings.season:
        return season_page(issue)
    briefings = briefings_of(issue)
    return render(
        "outlook/outlook.html",
        issue=issue,
        briefings=briefings,
        summary=summary(briefings) if len(briefings) > 1 else None,
        warnings=issue.warnings,
        folded=len(briefings) > _MOST_OPEN,
        figure=in_page,
        fan=fan,
        chance_bars=chance_bars,
        version=__version__,
    )


_WRITERS = {".html": as_page, ".htm": as_page, ".csv": as_csv, ".json": as_json}


def traces_as_csv(issue: Issue, members: int) -> str:
    return to_csv(traces_table(issue, members))


_TRACE_WRITERS: dict[str, Callable[[Issue, int], Content]] = {
    ".csv": traces_as_csv,
    ".xml": traces_as_pi_xml,
}


def check_place(
    path: Path, study: StoredStudy, newer: Sequence[str | Path], traces: bool = False
) -> None:
    """Refuse an unknown kind of file, and one that would replace data or the study's results."""
    if traces and path.suffix.lower() not in _TRACE_WRITERS:
        raise InputError(f"{path}: traces are written as {' or '.join(_TRACE_WRITERS)}.")
    if not traces and path.suffix.lower() not in _WRITERS:
        raise InputError(f"{path}: an outlook is written as .html, .csv or .json.")
    own = [study.folder / name for name in (*study.manifest["files"], *study.settings.data)]
    if path.exists() and any(
        Path(kept).exists() and (path.samefile(kept) or path.resolve().parent.samefile(kept))
        for kept in (*own, *newer)
    ):
        flag = "--traces" if traces else "--out"
        raise InputError(f"{path} holds data or the study's results. Give {flag} another name.")


def save(issue: Issue, path: Path, newer: Sequence[str | Path]) -> None:
    check_place(path, issue.study, newer)
    write_whole(path, _WRITERS[path.suffix.lower()](issue))


def save_traces(issue: Issue, path: Path, newer: Sequence[str | Path], members: int) -> None:
    check_place(path, issue.study, newer, traces=True)
    write_whole(path, _TRACE_WRITERS[path.suffix.lower()](issue, members))
