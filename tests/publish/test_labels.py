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
