"""Made-up values in the files of HidroWeb and Delft-FEWS."""

import numpy as np
import pytest

from hydroarena import InputError
from hydroarena.data.load import load
from hydroarena.data.options import ReadOptions
from hydroarena.sdk.registry import load_registry
from hydroarena_plugins.readers.fews import FewsPi

HEADER = "EstacaoCodigo;NivelConsistencia;Data;Hora;MediaDiaria;" + "".join(
    f"Vazao{day:02};" for day in range(1, 32)
)


def month(level, number, hour, value):
    return f"99;{level};01/{number:02}/2001;{hour};{int(not hour)};" + f"{value};" * 31


def test_hidroweb_takes_the_checked_daily_mean_or_else_the_best_there_is(read):
    rows = [month(1, 3, "07:00", 5), month(1, 3, "17:00", 6), month(1, 2, "", "3,5")]
    rows += [month(1, 2, "07:00", 9), month(2, 1, "", "1,25"), month(1, 1, "", 2)]
    [station] = read("\n".join(["Sistema de Informações", HEADER, *rows]), "cp1252")
    assert list(station.column("Vazao")) == [1.25] * 31 + [3.5] * 28 + [5.5] * 31
    assert station.units == {"Vazao": "m3/s"}
    with pytest.raises(InputError, match='line 2: "x" in column "Vazao01"'):
        read(f"{HEADER}\n{month(1, 1, '', 'x')}")


def series(location, parameter, values, time="00:00:00"):
    header = f"<locationId>{location}</locationId><parameterId>{parameter}</parameterId>"
    events = (
        f'<event date="2020-01-0{n}" time="{time}" value="{v}"/>' for n, v in enumerate(values, 1)
    )
    header += "<missVal>-7</missVal><units>m</units>"
    return f"<series><header>{header}</header>{''.join(events)}</series>"


def pi_xml(*parts, zone="1.0"):
    opening = '<?xml version="1.0"?>\n<TimeSeries xmlns="http://www.wldelft.nl/fews/PI">'
    return f"{opening}<timeZone>{zone}</timeZone>{''.join(parts)}</TimeSeries>"


def test_fews_gives_a_station_for_each_location_and_a_column_for_each_parameter(read):
    parts = series("A", "H", [1, -7, 3]), series("B", "H", [4, 5]), series("A", "G", [6, "NaN", 8])
    first, second = read(pi_xml(*parts))
    np.testing.assert_array_equal(first.frame, [[1, 6], [np.nan, np.nan], [3, 8]])
    assert (first.name, second.name, second.units) == ("A", "B", {"H": "m"})
    assert str(first.frame.index[0].date()) == "2020-01-01"


def test_fews_midnights_exported_in_gmt_keep_their_local_dates(read):
    [station] = read(pi_xml(series("A", "H", [1, 2, 3], "23:00:00"), zone="0.0"))
    assert station.column("H")["2020-01-02"] == 1


def test_damaged_xml_and_entities_are_refused(read):
    text = pi_xml(series("A", "H", [1, 2]))
    with pytest.raises(InputError, match="XML is damaged"):
        read(text[:-5])
    with pytest.raises(InputError, match="defines entities"):
        read(text.replace("\n", '<!DOCTYPE a [<!ENTITY b "c">]>'))


def test_fews_forecasts_keep_their_issue_member_and_unit(tmp_path):
    def member(parameter, index, values):
        tags = f"<ensembleMemberIndex>{index}</ensembleMemberIndex>"
        tags += '<forecastDate date="2019-12-31" time="12:00:00"/></header>'
        return series("A", parameter, values).replace("</header>", tags)

    path = tmp_path / "forecasts.xml"
    path.write_text(pi_xml(member("P", 0, [1, 2]), member("P", 1, [3, -7]), member("T", 1, [5, 6])))
    reading = FewsPi().read_forecasts(path)
    frame = reading.frame
    assert list(frame) == ["series", "member", "issued", "date", "P", "T"]
    assert set(frame.issued.astype(str)) == {"2019-12-31 12:00:00"}
    assert list(frame.member) == ["0", "0", "1", "1"] and reading.units == {"P": "m", "T": "m"}
    np.testing.assert_array_equal(frame[["P", "T"]].T, [[1, 2, 3, np.nan], [np.nan, np.nan, 5, 6]])

    path.write_text(pi_xml(member("P", 0, [1]), member("P", 0, [2])))
    with pytest.raises(InputError, match="two series of P have the same issue and member"):
        FewsPi().read_forecasts(path)
    path.write_text('<!DOCTYPE a [<!ENTITY b "c">]>' + pi_xml(member("P", 0, [1])))
    with pytest.raises(InputError, match="defines entities"):
        FewsPi().read_forecasts(path)


OWN_READER = """
import hydroarena, pandas as pd

class Own(hydroarena.Reader):
    name = "own"

    @classmethod
    def recognizes(cls, path, head):
        return "TimeSeries" in head

    def read(self, path):
        return [hydroarena.Reading(pd.DataFrame({"own": [1, 2]}, pd.date_range("2000", periods=2)))]

@hydroarena.hookimpl
def hydroarena_readers():
    return [Own]
"""


def test_a_plugin_that_read_pi_xml_before_keeps_its_files(tmp_path):
    (tmp_path / "own.py").write_text(OWN_READER)
    (tmp_path / "a.xml").write_text(pi_xml(series("A", "H", [1, 2])))
    readers = load_registry([tmp_path / "own.py"]).readers
    assert load([tmp_path / "a.xml"], ReadOptions(), readers)[0].columns == ["own"]
