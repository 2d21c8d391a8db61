"""In result formats 1 and 2, --units was only a label, and resampling averaged volumes."""

import json

import pytest

from hydroarena import compare
from hydroarena.study.storage.archive import pack, unpack
from hydroarena.study.storage.migration import current_task
from hydroarena.units import Measure
from newer_data import QUICK, printed, saved
from records import basin, river

CFS = 1 / 0.3048**3


def old_folder(values, folder, unit, label=None, **given):
    """Make a folder as format 2 held it: the file's values, whatever --units said."""
    data, out = saved(values.rename(f"flow ({unit})"), folder / "old.csv"), folder / "out"
    compare(data, out=out, models="persistence", **QUICK, **given)
    (path,) = out.glob("tasks/*.zip")
    document, arrays = unpack(path)
    for key in ("format", "raw", "measure", "measures"):
        del document[key]
    path.write_bytes(pack(document | {"unit": unit, "notes": []}, arrays))
    manifest = json.loads((out / "manifest.json").read_text())
    manifest["settings"] |= {"units": label, "mean_columns": []}
    (out / "manifest.json").write_text(json.dumps(manifest))
    return "forecast", out, "--model", "persistence"


def test_a_label_that_contradicts_the_file_gives_way_to_the_file(tmp_path):
    flow = river(121)
    command = old_folder(CFS * flow[:120], tmp_path, "cfs", "m3/s")
    assert printed(*command)[0].target[0] == "flow (cfs)"
    assert printed(*command, "--units", "l/s")[0].forecast[0] == pytest.approx(1e3 * flow.iloc[119])
    newer = saved(CFS * flow[119:].rename("flow (cfs)"), tmp_path / "new.csv")
    table, said = printed(*command, "--data", newer)
    assert table.forecast[0] == pytest.approx(CFS * flow.iloc[120]) and "Warning" not in said


def test_averaged_volumes_are_not_converted_as_totals(tmp_path):
    command = old_folder(basin(7).flow, tmp_path, "ML", resample="monthly", mean_columns="flow")
    assert "cannot be converted" in printed(*command, "--units", "m3/s", status=2)[1]


def test_averaged_volumes_labelled_as_a_rate_take_newer_days(tmp_path):
    flow, given = basin(7).flow, {"resample": "monthly", "mean_columns": "flow"}
    command = old_folder(flow[:"1996-11"], tmp_path, "ML", "ML/day", **given)
    newer = saved(flow["1996-12":].rename("flow (ML)"), tmp_path / "new.csv")
    table, _ = printed(*command, "--data", newer, "--units", "m3/s")
    assert table.forecast[0] == pytest.approx(flow["1996-12":].mean() / 86.4)


def test_summed_days_in_cubic_metres_a_second_are_not_cubic_metres():
    name = "flow (m3/s)"
    document = {"column": name, "target": name, "inputs": [], "season_length": 12, "scale": None}
    document |= {"unit": "m3", "units": {name: "m3/s"}, "notes": []}
    task = current_task(document, {"resample": "monthly", "sum_columns": [name]})
    assert Measure(**task["measure"]).convert(1.0, "hm3") == pytest.approx(0.0864)
