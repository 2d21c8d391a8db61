import json
import re
import shutil
import signal
import socket
import subprocess
import sys
import urllib.request
from contextlib import ExitStack, suppress
from urllib.parse import urlsplit

import psutil
import pytest

from records import hydroarena, in_process, river


def test_ui_says_so_when_nothing_is_tracked(tmp_path):
    refused = hydroarena("ui", "--no-browser", cwd=tmp_path)
    assert refused.returncode == 2
    assert "Nothing is tracked yet" in refused.stderr
    assert not list(tmp_path.iterdir())


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """Tracked in one place, then moved to a folder whose name URIs must escape."""
    first = tmp_path_factory.mktemp("ui") / "first"
    first.mkdir()
    river().to_csv(first / "flow.csv")
    in_process("run", "flow.csv", "--models", "sma", "--trials", "2", "--jobs", "1", cwd=first)
    return shutil.move(first, first.with_name("100%20 #é"))


def fetch(url, body=None):
    data = body and json.dumps(body).encode()
    request = urllib.request.Request(url, data, {"Content-Type": "application/json"})
    with urllib.request.urlopen(request) as response:
        return response.read().decode()


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize(
    "stop", [signal.SIGINT, pytest.param(signal.SIGTERM, marks=pytest.mark.thorough)]
)
def test_ui_serves_the_runs_on_a_free_loopback_port_from_one_process(project, stop):
    command = [sys.executable, "-m", "hydroarena", "ui", "--no-browser"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with ExitStack() as stack:
        with suppress(OSError):  # then it is taken anyway
            stack.enter_context(socket.create_server(("127.0.0.1", 5000)))
        ui = psutil.Popen(command, cwd=project, **pipes)
        stack.callback(lambda: ui.poll() is None and ui.kill())
        page = urlsplit(ui.stdout.readline().strip())
        assert page.port not in (5000, None)
        listening = [c.laddr for c in ui.net_connections() if c.status == psutil.CONN_LISTEN]
        assert set(listening) == {("127.0.0.1", page.port)}

        site = f"http://{page.netloc}"
        with pytest.raises(OSError, match="404"):
            fetch(f"{site}/ajax-api/3.0/mlflow/assistant/config")
        query = {"experiment_ids": [page.fragment.split("/")[2]], "filter": "tags.kind = 'report'"}
        (run,) = json.loads(fetch(f"{site}/ajax-api/2.0/mlflow/runs/search", query))["runs"]
        attached = f"{site}/get-artifact?run_uuid={run['info']['run_id']}&path=leaderboard.csv"
        assert fetch(attached) == (project / "results/flow/leaderboard.csv").read_text()

        assert ui.children(recursive=True) == []
        ui.send_signal(stop)
        assert len(ui.communicate(timeout=60)[1].splitlines()) == 1


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium")
def test_a_run_opens_with_its_parameters_and_metrics_in_sight(project):
    from playwright.sync_api import expect, sync_playwright

    command = [sys.executable, "-m", "hydroarena", "ui", "--no-browser"]
    with ExitStack() as stack:
        ui = stack.enter_context(psutil.Popen(command, cwd=project, stdout=subprocess.PIPE))
        stack.callback(ui.kill)
        url = ui.stdout.readline().decode().strip()
        playwright = stack.enter_context(sync_playwright())
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1440, "height": 900})
        page.route(lambda asked: urlsplit(asked).hostname != "127.0.0.1", lambda r: r.abort())
        page.set_default_timeout(120_000)
        page.goto(url)
        page.locator('a[href*="/runs/"]', has_text="sma").first.click()
        for heading in (r"^Metrics \(\d+\)", r"^Parameters \(\d+\)"):
            expect(page.get_by_text(re.compile(heading))).to_be_in_viewport(timeout=60_000)
        expect(page.get_by_text("Agent versions")).to_have_count(0)


@pytest.mark.slow
def test_a_named_port_that_is_taken_is_refused(project):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        refused = hydroarena("ui", "--no-browser", "--port", taken.getsockname()[1], cwd=project)
    assert refused.returncode == 2
    assert "Cannot use port" in refused.stderr
