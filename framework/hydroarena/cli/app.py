"""The list of commands."""

from importlib import import_module
from importlib.util import find_spec

import typer

from hydroarena.cli import plugins

app = typer.Typer(
    help="Find out which forecasting method is really best for your record.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


@app.callback()
def _root() -> None:
    pass


for _name in ("demo", "run", "forecast", "read", "index", "diagnose", "leaderboard", "ui"):
    if find_spec(f"hydroarena.cli.{_name}"):
        app.command(_name)(getattr(import_module(f"hydroarena.cli.{_name}"), _name))
app.add_typer(plugins.app, name="plugins")
