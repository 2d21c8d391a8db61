import numpy as np
import pandas as pd
import pytest

from hydroarena.data.load import from_pandas
from hydroarena.data.options import ReadOptions

MONTHS = pd.date_range("2019", periods=24, freq="MS")
BLANK_END = pd.Series([3.0, 1.0, 2.0] * 5 + [4, 5] + [np.nan] * 7, MONTHS, name="flow")


def test_blank_rows_after_the_last_value_get_a_note():
    [station] = from_pandas(BLANK_END, ReadOptions())
    assert station.rows_end == pd.Timestamp("2020-12")
    assert station.notes == ("the values end in 2020-05, and the rows in 2020-12",)
    assert "no gaps, then blank rows" in station.summary()


@pytest.mark.parametrize("end", ["2020-03", "2020-05", "2020-08"])
def test_rows_after_the_end_option_do_not_count(end):
    [station] = from_pandas(BLANK_END, ReadOptions(end=end))
    assert station.rows_end == pd.Timestamp(end)
    assert bool(station.notes) == (end == "2020-08")


def test_the_end_of_the_rows_is_on_the_resampled_calendar():
    flow = pd.Series(1.0, pd.date_range("2019-01-01", "2020-12-17"))
    flow["2020-05-10":] = np.nan
    [station] = from_pandas(flow, ReadOptions(resample="monthly"))
    assert station.rows_end == pd.Timestamp("2020-12")
    assert station.blank_end() == "the values end in 2020-04, and the rows in 2020-12"


def test_the_coming_months_of_a_wide_tables_last_row_are_no_blank_rows(read):
    [station] = read("year,jan,feb,mar,apr\n2000,1,2,3,4\n2001,5,6,,\n", frequency="monthly")
    assert station.rows_end == pd.Timestamp("2001-02") and not station.blank_end()
