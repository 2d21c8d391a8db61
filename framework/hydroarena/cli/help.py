"""Help that lists a command's options under headings, with the main ones first."""

from typing import Any

from typer.core import TyperCommand

from hydroarena.cli.data_options import DROUGHT, READING
from hydroarena.cli.study_options import MAIN, RUNNING, STUDY, TARGET

_FOR_STUDIES = {
    "Main options": MAIN,
    "What to forecast": TARGET,
    "Comparing the models": [name for name in STUDY if name not in RUNNING],
    "Running and saving": RUNNING,
    "Drought indices": DROUGHT,
    "Reading files, where a guess was wrong": READING,
}


def sections_of(command: Any, context: Any) -> dict[str, list[tuple[str, str]]]:
    """Group a command's lines of help by heading. An option goes under the first that lists it."""
    records = {p.name: p.get_help_record(context) for p in command.get_params(context)}
    arguments = [p.name for p in command.params if p.param_type_name == "argument"]
    if STUDY.keys() <= records.keys():
        sections = {**_FOR_STUDIES, "Help": list(records)}
    else:
        *_, (reading, _) = _FOR_STUDIES.items()
        sections = {"Options": [n for n in records if n not in READING], reading: READING}
    return {
        heading: [row for name in names if (row := records.pop(name, None))]
        for heading, names in {"Arguments": arguments, **sections}.items()
    }


class GroupedHelp(TyperCommand):
    """A command whose --help lists the options under headings."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        for heading, rows in sections_of(self, ctx).items():
            if rows:
                with formatter.section(heading):
                    formatter.write_dl(rows)
