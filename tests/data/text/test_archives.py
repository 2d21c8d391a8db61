import gzip
import io
import zipfile

import pandas as pd
import pytest

from hydroarena import InputError, Reader, Reading
from hydroarena.data import limits
from hydroarena.data.load import load
from hydroarena.data.options import ReadOptions

TABLE = "date,q\n2000-01-01,1\n2000-01-02,2\n"


def zipped(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, inner in files.items():
            archive.writestr(name, inner)
    return content.getvalue()


def test_archives_open_inside_one_another_up_to_the_limit(read):
    content = TABLE
    for _ in range(limits.MAX_NESTING):
        content = zipped({"inner": content})
        assert list(read(content)[0].column("q")) == [1, 2]
    with pytest.raises(InputError, match="nested deeper than the limit of 4"):
        read(gzip.compress(content))


def test_an_archive_of_several_records_reads_like_a_folder(read):
    other = TABLE.replace(",2\n", ",7\n")
    junk = {"README.txt": "Hello", "__MACOSX/._mill.csv": "x", "Metadaten_Geo.txt": "y", "a/": ""}
    stations = read(zipped({"mill.csv": TABLE, "a/weir.csv": other, **junk}), "all.zip")
    assert {s.name: s.column("q").iloc[1] for s in stations} == {"mill": 2, "weir": 7}
    with pytest.raises(InputError, match=r"all.zip/b.csv, line 3"):
        read(zipped({"a.csv": TABLE, "b.csv": TABLE.replace("01-02", "13-02")}), "all.zip")


def test_the_limits_hold_for_all_members_together(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 2000)
    with pytest.raises(InputError, match="unpacks to something larger than the limit"):
        read(zipped({f"{n}.csv": TABLE + " " * 800 for n in range(3)}))
    monkeypatch.setattr(limits, "MAX_MEMBERS", 2)
    with pytest.raises(InputError, match="more than the limit of 2 files"):
        read(zipped({f"{n}.csv": TABLE for n in range(3)}))


def test_a_damaged_archive_is_refused(read):
    for content in (zipped({"a.csv": TABLE})[:-30], gzip.compress(TABLE.encode())[:-9]):
        with pytest.raises(InputError, match="damaged"):
            read(content)


def test_a_plugin_that_knows_its_archive_by_name_gets_it_unopened(tmp_path):
    class Own(Reader):
        name = "own"

        @classmethod
        def recognizes(cls, path, head):
            return path.name.endswith(".own.gz")

        def read(self, path):
            values = list(gzip.decompress(path.read_bytes()))
            return [Reading(pd.DataFrame({"q": values}, pd.date_range("2000", periods=2)))]

    (tmp_path / "a.own.gz").write_bytes(gzip.compress(bytes([4, 5])))
    [station] = load([tmp_path / "a.own.gz"], ReadOptions(), {"own": Own})
    assert list(station.column("q")) == [4, 5]


def test_a_member_that_is_no_record_is_skipped_with_a_note(read):
    others = {"note.txt": "About this download", "map.shp": b"\0\1\2binary\0x", "empty.csv": ""}
    [station] = read(zipped({**others, "mill.csv": TABLE}), "all.zip")
    assert (station.name, list(station.column("q"))) == ("all", [1, 2])
    assert all(f"all.zip/{name}" in station.summary() for name in others)
    with pytest.raises(InputError, match=r"note\.txt: there are no rows with a date"):
        read(zipped(others), "all.zip")
