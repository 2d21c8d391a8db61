"""A fault in a plugin is told once, with its file and line."""

import pandas as pd

from records import in_process, river

CRASHES = """from hydroarena import Forecaster

class Mine(Forecaster):
    name = "mine"

    def predict(self, history, horizon):
        return history.valeus[-horizon:]
"""
QUICK = ["--plugin", "mine.py", "--models", "mine", "--trials", 1, "--no-tracking", "--jobs", 1]


def test_check_tells_a_crash_once_and_gives_no_unrelated_advice(tmp_path):
    (tmp_path / "mine.py").write_text(CRASHES)
    done = in_process("plugins", "check", "mine.py", cwd=tmp_path)
    assert done.returncode == 1 and done.stdout.count("FAIL") == 1
    assert "'valeus' (mine.py, line 7). Mend that first" in done.stdout


def test_a_study_tells_a_crash_on_many_tasks_once(tmp_path):
    (tmp_path / "mine.py").write_text(CRASHES)
    pd.DataFrame({name: river(96, ord(name)) for name in "abcd"}).to_csv(tmp_path / "flow.csv")
    shown = " ".join(
        in_process("run", "flow.csv", "--target", "all", *QUICK, cwd=tmp_path).stdout.split()
    )
    assert shown.count("(mine.py, line 7)") == 1 and "mine (failed on 4 tasks)" in shown


def test_a_file_that_cannot_be_loaded_is_not_taken_for_a_misspelt_model(tmp_path):
    (tmp_path / "mine.py").write_text(CRASHES.replace('"mine"', "mine"))
    river().to_csv(tmp_path / "flow.csv")
    done = in_process("run", "flow.csv", *QUICK, cwd=tmp_path)
    assert (
        done.stderr.count("(mine.py, line 4)") == 1 and "Mend the error in mine.py" in done.stderr
    )
    assert done.returncode == 2 and "Choose from" not in done.stderr
