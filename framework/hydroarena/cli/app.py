"""The list of commands."""

from typing import Annotated

import typer

from hydroarena import __version__
from hydroarena.cli import (
    benchmark,
    demo,
    diagnose,
    forecast,
    index,
    leaderboard,
    plugins,
    pretrain,
    read,
    run,
    ui,
    verify,
)
from hydroarena.cli.help import GroupedHelp

app = typer.Typer(
    help="Find out which forecasting method is really best for your record.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"hydroarena {__version__}")
        raise typer.Exit


@app.callback()
def _before_any_command(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


app.command(cls=GroupedHelp)(demo.demo)
app.command(cls=GroupedHelp)(run.run)
app.command(cls=GroupedHelp)(forecast.forecast)
app.command(cls=GroupedHelp)(verify.verify)
app.command(cls=GroupedHelp)(read.read)
app.command(cls=GroupedHelp)(index.index)
app.command(cls=GroupedHelp)(diagnose.diagnose)
app.command(cls=GroupedHelp)(leaderboard.leaderboard)
app.command(cls=GroupedHelp)(benchmark.benchmark)
app.command(cls=GroupedHelp)(pretrain.pretrain)
app.command(cls=GroupedHelp)(ui.ui)
app.add_typer(plugins.app, name="plugins")
