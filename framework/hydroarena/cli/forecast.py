"""The command `hydroarena forecast`, which forecasts with a finished study's model."""

import sys
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from hydroarena.cli.data_options import READING
from hydroarena.cli.options import PLUGIN, OptionGroup, accepts, emit, note, option
from hydroarena.errors import InputError

# Settings of the study that a forecast may change.
_CHANGES: OptionGroup = {
    "quantiles": option(str, "0.05,0.5", "Add these quantiles as columns."),
    "units": option(str, "UNIT", "The target's unit. Default: the study's."),
    "normal": option(str, "1991-2020", "The years of a season's median. Default: the last 30."),
    "predictors": option(list[str], "FILE,..", "Newer values of the study's predictors."),
    "weather_forecasts": option(str, "FILE", "Newer weather forecasts, such as today's issue."),
}


@accepts(_CHANGES, PLUGIN, READING)
def forecast(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A result folder.")],
    data: Annotated[
        list[str] | None, typer.Option(metavar="FILE", help="Newer observations. May be repeated.")
    ] = None,
    model: Annotated[
        str | None, typer.Option(metavar="NAME", help="Default: each task's chosen model.")
    ] = None,
    horizon: Annotated[
        int | None, typer.Option(metavar="H", min=1, max=1000, help="Default: the study's.")
    ] = None,
    threshold: Annotated[
        float | None, typer.Option(metavar="X", help="Add the chance of a value below this.")
    ] = None,
    out: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Also write an .html page, .csv or .json."),
    ] = None,
    traces: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Also write equally likely paths of the coming steps."),
    ] = None,
    members: Annotated[
        int | None, typer.Option(metavar="N", help="The number of paths in --traces. Default: 100.")
    ] = None,
    archive: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Keep this forecast and the newer data, for verify."),
    ] = None,
    **options: Any,
) -> None:
    """Forecast the coming steps with a study's tuned model: a table, or CSV if piped."""
    from hydroarena.publish.outlook import documents
    from hydroarena.publish.outlook.terminal import show_outlook
    from hydroarena.publish.terminal import console
    from hydroarena.study.future.issue import issue_of
    from hydroarena.study.future.members import checked_members
    from hydroarena.study.future.newer import read_newer
    from hydroarena.study.future.plugin_files import needs_of, registry_for
    from hydroarena.study.routine.archive import Archive, check_outside
    from hydroarena.study.storage.stored import StoredStudy

    study = StoredStudy(folder)
    for path in out or ():
        documents.check_place(path, study, data or [])
    if traces:
        documents.check_place(traces, study, data or [], traces=True)
        if traces.resolve() in [path.resolve() for path in out or ()]:
            raise InputError(f"--traces and --out both name {traces}. Give each its own file.")
    elif members is not None:
        raise InputError("--members is the number of traces. Name their file with --traces.")
    check_outside(*(out or ()), traces)
    members = checked_members(members)
    needs = partial(needs_of, study, study, model, reading=bool(data))
    registry = registry_for(study, needs, options.pop("plugin", []), note)
    changed = {"horizon": horizon} | {name: options.pop(name, None) for name in _CHANGES}
    with Archive.claim(archive, note) as kept:
        newer = read_newer(study, data, options, registry, kept.observations_for if kept else None)
        issue = issue_of(study, registry, newer, model, threshold, changed)
        if kept:
            note(kept.add(issue, registry))
    if sys.stdout.isatty():
        show_outlook(issue, console())
    else:
        emit(documents.as_csv(issue))
    for message in issue.messages:
        note(message)
    for path in out or ():
        documents.save(issue, path, data or [])
        note(f"Wrote {path}")
    if traces:
        documents.save_traces(issue, traces, data or [], members)
        note(f"Wrote {traces}")
    if issue.refusals:
        raise typer.Exit(1)
