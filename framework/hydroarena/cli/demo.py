"""The command `hydroarena demo`, which runs a study on a bundled record."""

from enum import StrEnum
from typing import Annotated, Any

import typer

from hydroarena.cli.data_options import DROUGHT, READING
from hydroarena.cli.options import accepts, note
from hydroarena.cli.run import run_and_show
from hydroarena.cli.study_options import STUDY


class Demo(StrEnum):
    FLOW = "flow"
    DROUGHT = "drought"
    BASIN = "basin"
    SEASON = "season"


# The Delaware's file has a column for each gauge, so the column's label names the place.
_DELAWARE = {
    "delaware_monthly_flow": "",
    "q_01440000": "flow of Flat Brook",
    "q_01463500": "flow of the Delaware at Trenton",
}


@accepts(STUDY, DROUGHT, READING)
def demo(
    which: Annotated[
        Demo,
        typer.Argument(
            help="A river's flow, a drought index, a river with its weather, or a season's volume."
        ),
    ] = Demo.FLOW,
    **options: Any,
) -> None:
    """Run a study on a bundled record. Takes the options of run."""
    defaults: dict[str, Any]
    ssi = str(options.get("index")).lower() == "ssi"
    if which is Demo.BASIN:
        note("Daily weather and flow (m3/s) of the Fulda at Grebenau, from the SPOTPY package.")
        file = "example:fulda_daily.csv"
        defaults = {"name": "demo-basin", "target": "flow", "inputs": ["precip", "tmean"]}
        defaults |= {"latitude": 50.8, "area": 2976, "resample": "monthly", "test": 36}
        defaults |= {"label": {"fulda_daily": "Grebenau on the Fulda"}}
    elif which is Demo.SEASON:
        note("Monthly flow of the Delaware at Trenton, from the U.S. Geological Survey.")
        file = "example:delaware_monthly_flow.csv"
        defaults = {"name": "demo-season", "target": "q_01463500", "units": "m3/s"}
        defaults |= {"inputs": ["q_01434000", "q_01440000"], "test": "1995-01"}
        defaults |= {"season": "sep-nov", "issue_months": "jul-nov", "end": "2024-09"}
        defaults |= {"label": _DELAWARE}
    elif not ssi and (which is Demo.DROUGHT or "index" in options):
        note("Weather at Champion, Nebraska, from the AquaCrop-OSPy package.")
        file = "example:champion_monthly.csv"
        defaults = {"name": "demo-drought", "latitude": 40.4}
        defaults |= {"label": {"champion_monthly": "Champion, Nebraska"}}
        defaults |= {} if "target" in options else {"index": "spei", "scales": [3, 12]}
    else:
        note("Monthly flow (m3/s) from the U.S. Geological Survey. q_01440000 is Flat Brook.")
        file = "example:delaware_monthly_flow.csv"
        defaults = {"name": "demo", "target": "q_01440000"}
        defaults |= {"name": "demo-ssi"} if ssi else {"units": "m3/s", "label": _DELAWARE}
    inputs = ",".join((defaults | options).get("inputs", [])).split(",")
    labels = defaults.get("label", {})
    defaults["label"] = {name: text for name, text in labels.items() if name not in inputs}
    run_and_show([file], defaults | options)
