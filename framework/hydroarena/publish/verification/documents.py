"""Write a verification to the terminal, or as an HTML page, CSV or JSON."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd
from rich.console import Console

from hydroarena import __version__
from hydroarena.data.csv_export import to_csv, to_json
from hydroarena.errors import InputError
from hydroarena.publish.charts.svg import in_page
from hydroarena.publish.pages import render
from hydroarena.publish.terminal import table
from hydroarena.publish.verification import charts
from hydroarena.publish.verification.review import Review

NOTHING_YET = "No archived forecast has an observation yet, so there are too few to tell."
_PAGES = (".html", ".htm")
_MOST_ROWS = 24
_MOST_STATION_CHARTS = 60


def show_reviews(reviews: Sequence[Review], out: Console) -> None:
    if not reviews:
        out.print(NOTHING_YET)
    for review in reviews:
        out.print(f"{review.scope}\n")
        text = review.table(review.overall[:_MOST_ROWS])
        out.print(table(text.drop(columns=["RMSE skill", "reliability gap"])))
        if review.several:
            first = review.stations[review.stations["lead"] == review.overall["lead"].iloc[0]]
            text = review.table(first[:_MOST_ROWS], named=True)
            out.print(f"\n{review.ahead(first['lead'].iloc[0])}:")
            out.print(table(text[["station", "forecasts", "skill", "bias", "coverage", "verdict"]]))
            if len(first) > _MOST_ROWS:
                out.print(f"and {len(first) - _MOST_ROWS:,} more stations: see --out or --scores.")
        out.print(f"{review.key}\n", style="dim")
        out.print(f"{review.sentence}\n", style="bold")


def as_page(name: str, reviews: Sequence[Review], notes: Sequence[str]) -> str:
    return render(
        "verification.html",
        name=name,
        reviews=reviews,
        notes=notes,
        nothing_yet=NOTHING_YET,
        charts=charts,
        most_charts=_MOST_STATION_CHARTS,
        figure=in_page,
        version=__version__,
    )


def content_for(
    path: Path, rows: pd.DataFrame, name: str, reviews: Sequence[Review], notes: Sequence[str]
) -> str:
    """Return the page, or the rows as CSV or JSON, as the file's ending asks."""
    if path.suffix.lower() in _PAGES:
        return as_page(name, reviews, notes)
    return to_json(rows) if path.suffix.lower() == ".json" else to_csv(rows)


def check_place(path: Path, data: Sequence[str | Path]) -> None:
    """Refuse an unknown kind of file, and one that would replace the data."""
    if path.suffix.lower() not in (*_PAGES, ".csv", ".json"):
        raise InputError(f"{path}: a verification is written as .html, .csv or .json.")
    if path.exists() and any(
        Path(kept).exists() and (path.samefile(kept) or path.resolve().parent.samefile(kept))
        for kept in data
    ):
        raise InputError(f"{path} holds data. Give --out another name.")
