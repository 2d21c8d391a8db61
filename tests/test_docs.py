"""Runs the manual's examples, a page at a time and in order.

A block that opens with a file's name is saved as that file. Python blocks are executed, and so are
the `hydroarena` commands of blocks without a language. Studies get one trial, for speed.
"""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from records import in_process, river, weather

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
MANUAL = ["studies", "plugins", "results", "outlook", "drought", "diagnostics", "adapters", "suite"]
MANUAL += ["paper"]
RUNNABLE = [page for page in PAGES if page.stem in MANUAL]
RUNNABLE += [pytest.param(ROOT / "README.md", marks=pytest.mark.thorough)]


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


@pytest.mark.slow
@pytest.mark.parametrize("page", RUNNABLE, ids=lambda p: p.stem)
def test_the_examples_run(page, tmp_path):
    river().to_csv(tmp_path / "flow.csv")
    river(250).to_csv(tmp_path / "newer.csv")
    weather(600).to_csv(tmp_path / "weather.csv")
    runs = []
    for language, text in blocks(page):
        if name := re.match(r"# (\w+\.(?:py|toml))\n", text):
            (tmp_path / name[1]).write_text(text, "utf-8")
        elif language == "python":
            command = [sys.executable, "-c", text]
            runs.append(subprocess.run(command, cwd=tmp_path, capture_output=True, text=True))
        elif not language:
            for line in re.findall(r"^(?:uv run )?hydroarena ([^>#\n]*)", text, re.MULTILINE):
                quick = ["--trials", 1, "--no-tracking"] * line.startswith(("run", "demo"))
                runs.append(in_process(*shlex.split(line), *quick, cwd=tmp_path))
    assert runs
    for done in runs:
        assert done.returncode == 0 and "Warning" not in done.stderr, (done.args, done.stderr)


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
