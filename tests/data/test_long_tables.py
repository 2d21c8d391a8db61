"""Tables with two columns of dates, such as forecasts made elsewhere."""

import pandas as pd
import pytest

from hydroarena import InputError
from hydroarena.data.long_tables import read_long_table

DATES, LABELS = {"issued": ("origin",), "date": ()}, {"series": ("station",)}
ISSUED = pd.date_range("2020-01-01", periods=14, freq="MS").repeat(2)
FORECASTS = pd.DataFrame(
    {
        "series": "007",
        "issued": ISSUED,
        "date": [day + pd.DateOffset(months=n % 2) for n, day in enumerate(ISSUED)],
        "q0.1": [n / 4 for n in range(28)],
    }
)


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "outside.csv").write_text(text)
        return read_long_table(tmp_path / "outside.csv", DATES, LABELS)

    return read


@pytest.mark.parametrize("date_format", ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%Y%m%d", "%b %Y"])
@pytest.mark.parametrize(("sep", "decimal"), [(",", "."), (";", ","), ("\t", ".")])
def test_the_spelling_does_not_matter(read, date_format, sep, decimal):
    named = FORECASTS.set_axis(["Station", "ORIGIN", "Datum", "q0.1"], axis=1)
    text = named.to_csv(sep=sep, decimal=decimal, date_format=date_format, index=False)
    table = read("Forecasts of the agency\n\n" + text)
    pd.testing.assert_frame_equal(table.frame[list(FORECASTS)], FORECASTS, check_dtype=False)


def test_one_column_shows_the_order_of_day_and_month_for_the_other(read):
    table = read("issued,date,forecast\n02/03/2020,12/03/2020,1\n02/03/2020,13/03/2020,2\n")
    assert list(table.frame["issued"]) == [pd.Timestamp("2020-03-02")] * 2


def test_faults_are_named_with_their_lines(read):
    text = FORECASTS.to_csv(index=False)
    with pytest.raises(InputError, match=r'line 4: "2020-02-31" in column "date" is not a date'):
        read(text.replace("2020-02-01,2020-02-01", "2020-02-01,2020-02-31"))
    with pytest.raises(InputError, match=r'line 3: "low" in column "q0.1" is not a number'):
        read(text.replace(",0.25\n", ",low\n")).number("q0.1")
