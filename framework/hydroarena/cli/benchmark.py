"""The command `hydroarena benchmark`, which runs models on a fixed suite of tasks."""

from pathlib import Path
from typing import Annotated, Any

import typer

from hydroarena.cli.leaderboard import Ahead, Format, Out, Shown, formats_of, publish
from hydroarena.cli.options import OptionGroup, accepts, note, option
from hydroarena.cli.run import prepare_for_studies, resumable
from hydroarena.cli.study_options import STUDY

_ENTRY: OptionGroup = {
    "plugin": option(list[Path], "FILE.py", "A plugin file, or a folder of them. May be repeated."),
    "models": option(list[str], "A,B+C", 'The models to run. "default" stands for the usual ones.'),
    "external": STUDY["external"],
    "dates": option(Path, "FILE.csv", "Run nothing, and write the dates for --external to fill."),
    "results": option(Path, "DIR", "Where the studies are kept. Default: results/suite-NAME."),
    **{key: STUDY[key] for key in ("jobs", "scheduler", "timeout", "tracking_uri", "no_tracking")},
}


@accepts(_ENTRY)
def benchmark(
    suite: Annotated[
        str, typer.Argument(metavar="[SUITE]", help="A suite's .toml file, or standard.")
    ] = "standard",
    ahead: Ahead = 1,
    format: Shown = Format.TABLE,
    out: Out = None,
    **options: Any,
) -> None:
    """Put your model beside the built-in ones on a fixed suite of tasks.

    \b
    For example:
      hydroarena benchmark --plugin mine.py --out board.html
    """
    prepare_for_studies()
    import pandas as pd

    from hydroarena.api import run_study
    from hydroarena.data.csv_export import to_csv
    from hydroarena.publish.board.ranking import SuiteHeading, rank
    from hydroarena.publish.board.sources import from_folders
    from hydroarena.publish.overview import failure_lines
    from hydroarena.study.suite.dates import dates_to_forecast
    from hydroarena.study.suite.definition import read_suite
    from hydroarena.study.suite.programme import programme_of
    from hydroarena.writing import write_whole

    formats, results = formats_of(out), options.pop("results", None)
    defined, dates = read_suite(suite), options.pop("dates", None)
    programme = programme_of(defined, options, results, ahead)
    if dates:
        tables = enumerate(dates_to_forecast(*task) for task in programme.tasks)
        write_whole(dates, (to_csv(table, header=not number) for number, table in tables))
        return note(f'Wrote {dates}. Add a column "forecast", and enter it with --external.')
    folders, names, failed_jobs = [], {}, []
    for number, (name, settings) in enumerate(programme.studies.items(), 1):
        note(f"Study {number} of {len(programme.studies)}: {name}")
        with resumable():
            study = run_study(settings["data"], settings)
        folders.append(study.folder)
        names[study.name] = name
        failed = study.leaderboard.query("status != 'ok'")
        failed = failed.drop_duplicates(["series", "target", "model"])
        failed_jobs.append(failed.assign(series=f"{name}, " + failed["series"]))

    found, failures = from_folders(folders, ahead), failure_lines(pd.concat(failed_jobs), True)
    found.notes.extend([*programme.notes, *failures])
    heading = SuiteHeading(
        defined.name, defined.version, defined.description, names, programme.entrants
    )
    publish(rank(found, ahead, heading), format, formats)
    note(f"Each study's report is under {folders[0].parent}")
    if failures:
        raise typer.Exit(1)
