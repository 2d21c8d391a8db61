"""Show a study in a notebook: the verdict, and the leaderboard as HTML."""

from hydroarena.calendars import STEP_NAMES
from hydroarena.evaluation.task import WHOLE_YEAR
from hydroarena.publish import listings
from hydroarena.publish.overview import gathered, overview, warning_lines
from hydroarena.publish.pages import render
from hydroarena.publish.season.hindcast import SeasonHindcast
from hydroarena.publish.verdict import verdict_of
from hydroarena.study.storage.stored import StoredStudy

_FIRST_ROWS = f"horizon == 1 and stratum == '{WHOLE_YEAR}'"
_MOST_ROWS = 60


def verdict_lines(study: StoredStudy) -> list[str]:
    """Return the lines of the verdict one step ahead, with any known inputs and warnings."""
    if len(study) > 1:
        verdict = overview(study).sentence
    elif study.settings.season:
        hindcast = SeasonHindcast(next(iter(study)))
        verdict = " ".join([hindcast.advice, hindcast.evidence, *hindcast.warnings])
    else:
        (stored,) = study
        step = STEP_NAMES[stored.task.history.season_length]
        verdict = str(verdict_of(study, stored, stored.leaderboard.query(_FIRST_ROWS), step))
    known = next(iter(study)).known
    return [
        verdict,
        *[f"Known in advance: {known}."] * bool(known),
        *warning_lines(gathered(study)),
    ]


def as_html(study: StoredStudy) -> str:
    """Render one task's leaderboard as HTML, or the chosen models of several tasks."""
    if len(study) > 1 or study.settings.season:
        board = listings.chosen_models(overview(study).chosen, study.metric_columns)
    else:
        rows = study.leaderboard.query(_FIRST_ROWS)
        board = listings.leaderboard(rows, study.metric_columns, study.settings.rank_by)
    text = board.text.head(_MOST_ROWS)
    more = len(board.text) - len(text)
    return render("notebook.html", study=study, lines=verdict_lines(study), board=text, more=more)
