import re

import pytest

from hydroarena.publish.charts.axes import number_axis
from hydroarena.publish.charts.chart import Chart
from hydroarena.publish.charts.svg import as_svg
from records import in_process, river

QUICK = ["--models", "climatology", "--trials", 1, "--jobs", 1, "--no-tracking", "--out", "study"]


def test_labels_name_the_headings_as_text_and_leave_the_tables_alone(tmp_path):
    river().rename("q1").to_csv(tmp_path / "g7.csv")
    labels = ["--label", "g7=Trenton, <b>NJ", "--label", "q1=inflow"]
    run = in_process("run", "g7.csv", *labels, *QUICK, cwd=tmp_path)
    assert "Monthly inflow at Trenton, <b>NJ" in run.stdout

    outlook = in_process("forecast", "study", "--out", "outlook.html", cwd=tmp_path)
    assert outlook.stdout.splitlines()[1].startswith("g7,q1,")
    for page in ("study/report.html", "outlook.html"):
        assert "Trenton, &lt;b&gt;NJ" in (tmp_path / page).read_text("utf-8")

    again = in_process("run", "study/study.toml", "--label", "g7=", *QUICK, cwd=tmp_path)
    assert "Monthly q1\n" in again.stdout and "Computed 0 " in again.stdout + again.stderr


def test_a_label_without_a_name_is_refused(tmp_path):
    river().to_csv(tmp_path / "flow.csv")
    refused = in_process("run", "flow.csv", "--label", "Trenton", *QUICK, cwd=tmp_path)
    assert refused.returncode == 2 and "01440000=Flat Brook" in refused.stderr


def test_a_label_that_will_not_show_gets_a_note_and_the_study_runs(tmp_path):
    flow = river()
    table = flow.to_frame("Flow (m3/s)").assign(rain=flow[::-1].to_numpy(), spare=1.0)
    table.to_csv(tmp_path / "g7.csv")
    labels = [f"--label={name}=the {name}" for name in ("G7", "flow", "spare", "rain", "g77")]
    study = ["g7.csv", "--target", "flow", "--inputs", "rain", *labels, *QUICK]
    run = in_process("run", *study, cwd=tmp_path)
    notes = " ".join(run.stderr.split())
    assert run.returncode == 0 and "Monthly the flow at the G7" in run.stdout
    assert re.findall('The label for "(.*?)" is not used', notes) == ["rain", "g77"]
    assert 'Did you mean "g7"?' in notes and "The names are g7, Flow (m3/s)." in notes


@pytest.mark.parametrize(
    ("flags", "axis"),
    [([], "inflow ({})"), (["--mean", 3], "3-month mean of inflow ({})")],
)
def test_labels_reach_the_axes_and_summaries_of_every_page(tmp_path, flags, axis):
    for seed, name in enumerate(("g7", "g8")):
        flow = river(seed=seed).rename("q1 (m3/s)")
        flow[:-6].to_csv(tmp_path / f"{name}.csv")
        (tmp_path / "new").mkdir(exist_ok=True)
        flow.to_csv(tmp_path / "new" / f"{name}.csv")
    labels = ["--label", "g7=Trenton", "--label", "q1=inflow"]
    in_process("run", "g7.csv", "g8.csv", *labels, *flags, *QUICK, cwd=tmp_path)
    in_process("forecast", "study", "--units", "cfs", "--out", "outlook.html", cwd=tmp_path)
    in_process("forecast", "study", "--archive", "kept", cwd=tmp_path)
    newer = ["--data", "new/g7.csv", "--data", "new/g8.csv"]
    in_process("verify", "kept", *newer, "--out", "checked.html", cwd=tmp_path)

    pages = {"study/report.html": "m3/s", "outlook.html": "cfs", "checked.html": "m3/s"}
    for page, unit in pages.items():
        text = (tmp_path / page).read_text("utf-8")
        axes = re.findall('<div class="key"><bdi>(.*?)</bdi>', text)
        assert axis.format(unit) in axes and not any("q1" in name for name in axes)
        cells = re.sub("</?bdi>", "", " ".join(re.findall("<tbody>.*?</tbody>", text, re.DOTALL)))
        assert "Trenton" in cells and "g8" in cells and "g7" not in cells


def test_the_stations_of_a_seasons_outlook_go_by_their_labels(tmp_path):
    for seed, name in enumerate(("g7", "g8")):
        river(363, seed=seed).to_csv(tmp_path / f"{name}.csv")
    flags = ["--season", "apr-jul", "--issue-months", "apr", "--label", "g7=Trenton"]
    in_process("run", "g7.csv", "g8.csv", *flags, *QUICK, cwd=tmp_path)
    report = (tmp_path / "study" / "report.html").read_text("utf-8")
    assert "“Trenton” and “g8”" in report and ">Trenton<" in report and ">g7<" not in report
    in_process("forecast", "study", "--out", "outlook.html", cwd=tmp_path)
    page = (tmp_path / "outlook.html").read_text("utf-8")
    assert ">Trenton</text>" in page and ">g8</text>" in page and ">g7<" not in page


def test_a_long_label_is_wrapped_in_a_figures_file():
    label = "Forecast − observed natural flow of the Delaware at Trenton, New Jersey (m3/s)"
    axis = number_axis(label, [0, 1])
    drawn = as_svg(Chart("errors", "", "", axis, axis, []))
    lines = [text for text in re.findall(">([^<]+)</text>", drawn) if len(text) > 4]
    assert " ".join(lines) == f"{label} {label}" and max(map(len, lines)) < 55
