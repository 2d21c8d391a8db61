"""The areas in the file of --stations."""

import pytest

from hydroarena import InputError
from hydroarena.data.station_list import Site, read_sites


@pytest.fixture
def sites(tmp_path):
    def sites(text):
        (tmp_path / "stations.csv").write_text(text, "utf-8")
        return read_sites(tmp_path / "stations.csv")

    return sites


@pytest.mark.parametrize(
    ("row", "area"),
    [
        ("45.5;1250.5", 1250.5),
        ("45.5;1,250.5", 1250.5),
        ("45,5;1.250,5", 1250.5),
        ("45,5;1 250,5", 1250.5),
        ("45.5;1,250", 1250),
        ("45,5;1.250", 1250),
        ("45,5;1,250", 1.25),
        ("45.5;1,250,000", 1_250_000),
        ("45.5;-999", None),
        ("45.5;North", None),
    ],
)
def test_an_area_is_read_with_either_decimal_mark(sites, row, area):
    assert sites(f"id;latitude;Area \uff08km²\uff09\na;{row}\n")["a"] == Site(45.5, area)


def test_an_area_that_has_two_readings_is_refused(sites):
    with pytest.raises(InputError, match="line 2: the comma in the area"):
        sites("id;area\na;1,250\n")


def test_a_title_that_speaks_of_an_area_is_no_header(sites):
    assert sites("Catchment area,Thames\nstation,latitude\na,5\n") == {"a": Site(5)}
