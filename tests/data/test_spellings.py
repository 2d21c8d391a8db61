"""Each kind of file gives the same numbers however it was saved."""

import numpy as np
import pandas as pd
import pytest

from hydroarena.data.forecast_tables import read_forecasts
from hydroarena.data.load import load
from hydroarena.data.options import ReadOptions
from hydroarena.data.predictors import Calendar, PredictorFiles

MONTHS = pd.date_range("2001", periods=48, freq="MS")
VALUES = np.random.default_rng(0).gamma(2, 600, 48).round(2)
PLAIN = pd.DataFrame({"date": MONTHS, "swe": VALUES})
WIDE = pd.DataFrame(VALUES.reshape(4, 12), columns=MONTHS[:12].strftime("%b"))
WIDE.insert(0, "Year", range(2001, 2005))
OUTSIDE = pd.DataFrame({"issued": MONTHS, "date": MONTHS.shift(1), "forecast": VALUES})

SPELLINGS = {
    "as it is": lambda table: table.to_csv(index=False),
    "semicolons": lambda table: table.to_csv(
        index=False, sep=";", decimal=",", date_format="%d.%m.%Y"
    ),
    "tabs": lambda table: table.to_csv(index=False, sep="\t", date_format="%m/%d/%Y"),
    "aligned": lambda table: table.to_string(index=False),
    "capitals": lambda table: table.to_csv(index=False, date_format="%d-%b-%Y").upper(),
    "quoted": lambda table: table.to_csv(index=False, quoting=1, date_format="%Y%m%d"),
    "row numbers": lambda table: table.to_csv(date_format="%Y-%m-%d %H:%M:%S"),
    "titles": lambda table: f"Mill basin\nSaved 2020-05-01\n\n{table.to_csv(index=False)}\nEnd\n",
    "Windows": lambda table: "\ufeff" + table.to_csv(index=False, lineterminator="\r\n"),
    "JSON": lambda table: table.to_json(orient="records", date_format="iso"),
    "web page": lambda table: table.to_html(index=False),
}


@pytest.fixture(params=SPELLINGS)
def save(request, tmp_path):
    def save(table):
        (tmp_path / "file.txt").write_bytes(SPELLINGS[request.param](table).encode())
        return str(tmp_path / "file.txt")

    return save


@pytest.mark.parametrize("table", [PLAIN, WIDE], ids=["plain", "wide"])
def test_a_record(save, table):
    [station] = load([save(table)], ReadOptions(), {})
    [name] = station.columns
    assert station.column(name).to_dict() == dict(zip(MONTHS, VALUES, strict=True))


def test_an_outside_forecast(save):
    table = read_forecasts(save(OUTSIDE), ReadOptions(), {})
    [name] = table.value_columns
    np.testing.assert_array_equal(table.numbers(name), VALUES)
    for dates in ("issued", "date"):
        np.testing.assert_array_equal(table.dates(dates), OUTSIDE[dates])


def test_a_predictors_file(save):
    files = PredictorFiles([save(PLAIN)], ["mill"], ReadOptions(), {})
    found = files.of("mill", Calendar.of(MONTHS, {})).table.squeeze(axis=1)
    assert found.to_dict() == dict(zip(MONTHS, VALUES, strict=True))


def test_a_station_is_found_in_a_forecast_however_its_accents_were_saved(tmp_path):
    both = pd.concat(OUTSIDE.assign(series=name) for name in ("Rho\u0302ne", "Rhine"))
    both.to_csv(tmp_path / "outside.csv", index=False)
    table = read_forecasts(str(tmp_path / "outside.csv"), ReadOptions(), {})
    assert len(table.of_station("Rh\u00f4ne", alone=False)) == len(OUTSIDE)
