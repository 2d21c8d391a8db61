"""The command `hydroarena run`, which tunes, tests and ranks models on a record."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any

import typer

from hydroarena.cli.data_options import DROUGHT, READING
from hydroarena.cli.options import accepts, note
from hydroarena.cli.study_options import STUDY


@accepts(STUDY, DROUGHT, READING)
def run(
    files: Annotated[
        list[str], typer.Argument(metavar="FILE...", help="Data files, a folder, or a STUDY.toml.")
    ],
    **options: Any,
) -> None:
    """Tune, test and rank the models on your record.

    \b
    For example:
      hydroarena run river.csv --target flow --horizon 3 --out study
      hydroarena forecast study
    """
    run_and_show(files, options)


def run_and_show(files: list[str], options: dict[str, Any]) -> None:
    all_ok: list[bool] = []
    with resumable():
        prepare_for_studies()
        from hydroarena.api import run_study
        from hydroarena.publish.terminal import console, show_study

        run_study(files, options, lambda study: all_ok.append(show_study(study, console())))
    if not all(all_ok):
        raise typer.Exit(1)


def prepare_for_studies() -> None:
    """Import the framework once for all the command's processes. Call it before NumPy loads."""
    from hydroarena.study.execution.launching import start_template

    start_template("hydroarena.api", "hydroarena.publish.terminal")


@contextmanager
def resumable() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        note("Interrupted. Finished jobs are kept: run the same command to resume.")
        raise typer.Exit(130) from None
