"""Runs the manual's examples, a page at a time and in order.

A block that opens with a file's name is saved as that file. Python blocks are executed, and so are
the `hydroarena` commands of blocks without a language. In the README and the tutorials, the
commands of shell blocks run too. Studies get one trial, for speed.
"""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import typer

import hydroarena
from hydroarena.cli.app import app
from records import in_process, river, weather

ROOT = Path(__file__).parents[1]
README = ROOT / "README.md"
PAGES = [README, *sorted((ROOT / "docs").glob("*.md"))]
TUTORIALS = ["README", "first-outlook", "paper"]
GUIDES = ["studies", "plugins", "results", "outlook", "drought", "diagnostics", "adapters", "suite"]
RUNNABLE = [
    pytest.param(page, marks=[pytest.mark.thorough] if page == README else [])
    for page in PAGES
    if page.stem in TUTORIALS + GUIDES
]
SHELL = ("", "sh", "console")


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


def commands(block):
    """The arguments of each `hydroarena` command in a block of shell."""
    pattern = r"(?:^|^\$ |uv run )hydroarena ([^>#\n]*)"
    return [shlex.split(line) for line in re.findall(pattern, block.replace("\\\n", ""), re.M)]


def write_records(folder):
    river().to_csv(folder / "flow.csv")
    river(250).to_csv(folder / "newer.csv")
    weather(600).to_csv(folder / "weather.csv")
    snow = pd.DataFrame({"swe_pass": 20 * river(), "swe_lake": 10 * river(seed=1)})
    snow.to_csv(folder / "snow.csv")
    shutil.copy(ROOT / "examples/trenton.csv", folder)


@pytest.mark.slow
@pytest.mark.parametrize("page", RUNNABLE, ids=lambda p: p.stem)
def test_the_examples_run(page, tmp_path):
    write_records(tmp_path)
    runs = []
    for language, text in blocks(page):
        if name := re.match(r"# (\w+\.(?:py|toml|csv))\n", text):
            (tmp_path / name[1]).write_text(text, "utf-8")
        elif language == "python":
            command = [sys.executable, "-c", text]
            runs.append(subprocess.run(command, cwd=tmp_path, capture_output=True, text=True))
        elif not language or (language in SHELL and page.stem in TUTORIALS):
            for words in commands(text):
                quick = ["--trials", 1, "--no-tracking"] if words[0] in ("run", "demo") else []
                runs.append(in_process(*words, *quick, cwd=tmp_path))
    assert runs
    for done in runs:
        assert done.returncode == 0 and "Warning" not in done.stderr, (done.args, done.stderr)


@pytest.mark.parametrize("page", [p for p in PAGES if p.stem in TUTORIALS], ids=lambda p: p.stem)
def test_a_tutorial_has_no_command_outside_the_blocks_that_are_run(page):
    found = sum(len(commands(text)) for language, text in blocks(page) if language in SHELL)
    names = "|".join(typer.main.get_command(app).commands)
    assert found == len(re.findall(rf"\bhydroarena (?:{names})\b", page.read_text("utf-8")))


def test_every_command_in_the_manual_has_only_options_that_exist():
    shell = [text for page in PAGES for language, text in blocks(page) if language in SHELL]
    for words in [words for text in shell for words in commands(text)]:
        command, rest = typer.main.get_command(app), words
        while hasattr(command, "commands"):
            command, rest = command.commands[rest[0]], rest[1:]
        known = {flag for p in command.params for flag in (*p.opts, *p.secondary_opts)}
        assert {word for word in rest if word.startswith("--")} <= known, words


def test_the_api_page_has_every_public_name():
    page = (ROOT / "docs/api.md").read_text("utf-8").replace("sdk.hooks", "hookimpl")
    listed = re.findall(r"^::: hydroarena\.(\w+)$", page, re.MULTILINE)
    assert sorted(listed) == sorted([*hydroarena.__all__, "drought"])


def test_the_tutorials_first_models_are_as_short_as_promised():
    first, second = [text for _, text in blocks(ROOT / "docs/plugins.md") if text[0] == "#"][:2]
    assert len(first.splitlines()) < 20 and len(second.splitlines()) < 12


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_every_link_leads_to_a_file_and_a_heading(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
