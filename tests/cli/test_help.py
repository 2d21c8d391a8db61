import re
from importlib.metadata import version

import pytest
import typer
from typer.testing import CliRunner

from hydroarena.cli.app import app


def test_the_version_is_the_packages():
    assert CliRunner().invoke(app, ["--version"]).stdout == f"hydroarena {version('hydroarena')}\n"


@pytest.mark.parametrize(
    "command", ["run", "demo", "forecast", "index", "leaderboard", "benchmark"]
)
def test_help_lists_each_option_once(command):
    text = CliRunner().invoke(app, [command, "--help"]).stdout
    options = typer.main.get_command(app).commands[command].params
    flags = [option.opts[0] for option in options if option.opts[0].startswith("--")]
    assert sorted(re.findall(r"^  (--[\w-]+)", text, re.MULTILINE)) == sorted([*flags, "--help"])


def test_runs_help_opens_with_an_example_and_five_options():
    opening = CliRunner().invoke(app, ["run", "--help"]).stdout.partition("What to forecast:")[0]
    assert "hydroarena run river.csv" in opening and opening.count("\n  --") == 5
