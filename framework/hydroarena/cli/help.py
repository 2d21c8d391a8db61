"""Help that lists a command's options under headings, with the main ones first."""

from typing import Any

from typer.core import TyperCommand

from hydroarena.cli.drought_options import DROUGHT
from hydroarena.cli.reading_options import READING
from hydroarena.cli.study_options import MAIN, RUNNING, STUDY, TARGET

_FOR_STUDIES = {
    "Main options": MAIN,
    "What to forecast": TARGET,
    "The contest": [name for name in STUDY if name not in RUNNING],
    "Running and saving": RUNNING,
    "Drought indices": DROUGHT,
    "Reading files, where a guess was wrong": READING,
}


class GroupedHelp(TyperCommand):
    """A command whose help lists each option under the first heading that names it."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        records = {p.name: p.get_help_record(ctx) for p in self.get_params(ctx)}
        arguments = [p.name for p in self.params if p.param_type_name == "argument"]
        if STUDY.keys() <= records.keys():
            sections = {**_FOR_STUDIES, "Help": list(records)}
        else:
            *_, (reading, _) = _FOR_STUDIES.items()
            sections = {"Options": [n for n in records if n not in READING], reading: READING}
        for heading, names in {"Arguments": arguments, **sections}.items():
            rows = [row for name in names if (row := records.pop(name, None))]
            if rows:
                with formatter.section(heading):
                    formatter.write_dl(rows)
