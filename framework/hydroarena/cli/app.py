"""The list of commands."""

import typer

from hydroarena.cli import demo, diagnose, forecast, index, leaderboard, plugins, read, run, ui

app = typer.Typer(
    help="Find out which forecasting method is really best for your record.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command()(demo.demo)
app.command()(run.run)
app.command()(forecast.forecast)
app.command()(read.read)
app.command()(index.index)
app.command()(diagnose.diagnose)
app.command()(leaderboard.leaderboard)
app.command()(ui.ui)
app.add_typer(plugins.app, name="plugins")
