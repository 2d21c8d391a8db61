"""Render a season's outlook as an HTML page."""

from hydroarena import __version__
from hydroarena.publish.charts.svg import in_page
from hydroarena.publish.pages import render
from hydroarena.publish.season import charts
from hydroarena.publish.season.briefing import briefings_of, summary, summary_key
from hydroarena.publish.season.hindcast import KEY
from hydroarena.study.future.issue import Issue


def season_page(issue: Issue) -> str:
    return render(
        "season/outlook.html",
        issue=issue,
        briefings=briefings_of(issue),
        summary=summary,
        summary_key=summary_key,
        key=KEY,
        charts=charts,
        figure=in_page,
        version=__version__,
    )
