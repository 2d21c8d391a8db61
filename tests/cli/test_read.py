from typer.testing import CliRunner

from hydroarena.cli import app
from records import hydroarena

MESSY = "Gauge 12\nDatum;Q;H\n30.01.2000;1,5;x\n31.01.2000;-999;2\n01.02.2000;2,5;3\n"
READER = """
import pandas as pd
from hydroarena import Reader, Reading, hookimpl

class Logger(Reader):
    name = "logger"

    @classmethod
    def recognizes(cls, path, head):
        return head.startswith("LOGGER")

    def read(self, path):
        values = [float(word) for word in path.read_text().split()[1:]]
        return [Reading(pd.DataFrame({"h": values}, pd.date_range("2000", periods=len(values))))]

@hookimpl
def hydroarena_readers():
    return [Logger]
"""


def read(*arguments):
    return CliRunner().invoke(app, ["read", *map(str, arguments)])


def test_the_table_goes_to_stdout_and_each_guess_to_stderr(tmp_path):
    (tmp_path / "q.csv").write_text(MESSY)
    result = read(tmp_path / "q.csv")
    assert result.stdout == "date,Q\n2000-01-30,1.5\n2000-01-31,\n2000-02-01,2.5\n"
    for said in ("daily, 2000-01-30 to 2000-02-01", "1 missing in 1 gap", "day first"):
        assert said in result.stderr
    for said in ("decimal commas", "-999 is missing", 'Left out "H"'):
        assert said in result.stderr


def test_a_refusal_is_one_message_with_status_2(tmp_path):
    (tmp_path / "q.csv").write_text(MESSY)
    result = hydroarena("read", "q.csv", "--column", "h", cwd=tmp_path)
    assert (result.returncode, result.stdout) == (2, "")
    assert result.stderr.splitlines()[-1] == (
        'Error: q.csv, line 3: "x" in column "H" is not a number. '
        "Correct it, or add it to --missing."
    )


def test_a_bad_option_is_named():
    message = str(read("q.csv", "--date-order", "x").exception)
    assert message.startswith("The setting \"date-order\" cannot be 'x': it should be 'dmy'")


def test_several_stations_read_back_equal(tmp_path):
    for name in "ab":
        (tmp_path / f"{name}.csv").write_text("date,q\n2000-01-01,1.5\n2000-02-01,2.5\n")
    first = read(tmp_path).stdout
    assert first.startswith("date,station,q\n2000-01-01,a,1.5\n")
    (tmp_path / "both.csv").write_text(first)
    assert read(tmp_path / "both.csv").stdout == first


def test_a_third_party_reader_takes_its_files_and_its_failure_is_a_message(tmp_path):
    (tmp_path / "logger.py").write_text(READER)
    (tmp_path / "h.log").write_text("LOGGER 1 2")
    arguments = (tmp_path / "h.log", "--plugin", tmp_path / "logger.py")
    assert read(*arguments).stdout == "date,h\n2000-01-01,1.0\n2000-01-02,2.0\n"
    (tmp_path / "h.log").write_text("LOGGER one")
    assert 'the reader "logger" failed' in str(read(*arguments).exception)
