"""Where a table can be dated in two ways, a note gives both, and its flag gives the other."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest

from hydroarena import InputError

DAYS = pd.date_range("2019-03-01", periods=40)


def flag_in(station, name):
    [note] = [note for note in station.notes if f"--{name} " in note]
    return shlex.split(re.search(rf"--{name} (.*)", note)[1])[0]


def test_two_columns_of_dates(read):
    table = pd.DataFrame({"DATE TIME": DAYS, "OBS DATE": DAYS.shift(1), "q": np.arange(40) / 2})
    table.loc[0, "OBS DATE"] = DAYS[0]
    text = table.to_csv(index=False, date_format="%Y%m%d %H%M")
    [station] = read(text)
    assert list(station.column("q").index) == list(DAYS)
    assert 'line 3 is 2019-03-02; --date-column "OBS DATE" makes it 2019-03-03' in station.summary()
    [other] = read(text, date_column=flag_in(station, "date-column"))
    assert other.column("q").index[-1] == DAYS.shift(1)[-1]


@pytest.mark.parametrize("years", ["start,end", "end,start"])
@pytest.mark.parametrize("chosen", ["", "start", "end"])
def test_a_water_years_first_and_last_year_in_two_columns(read, years, chosen):
    months = pd.date_range("1980-10", periods=120, freq="MS")
    table = pd.DataFrame(np.arange(120).reshape(10, 12) / 4, columns=months[:12].month_name())
    table = table.assign(start=range(1980, 1990), end=range(1981, 1991))
    text = table.set_index(years.split(",")).to_csv()
    [station] = read(text, date_column=chosen)
    assert station.column("value").to_dict() == {m: n / 4 for n, m in enumerate(months)}


def by_year(counts):
    cells = (",".join(str(n + 0.5) for n in range(count)) for count in counts)
    return "\n".join(f"{year},{row}" for year, row in enumerate(cells, 2001))


def test_rows_of_36_values_are_ten_day_steps_unless_told(read):
    [station] = read(by_year([36] * 6), resample="monthly")
    assert len(station.column("value")) == 72
    assert station.column("value")["2001-04-01"] == 10.5
    [annual] = read(by_year([36] * 6), layout=flag_in(station, "layout"))
    assert (annual.season_length, len(annual.columns)) == (1, 36)


def test_rows_of_365_values_leave_the_leap_day_open(read):
    [station] = read(by_year([365] * 6))
    assert station.column("value")["2004-02-29"] == 59.5
    [model] = read(by_year([365] * 6), calendar=flag_in(station, "calendar"))
    assert model.column("value")["2004-03-01"] == 59.5
    [exact] = read(by_year([365, 365, 365, 366, 365]))
    assert exact.column("value").count() == 5 * 365 + 1
    assert "--calendar" not in exact.summary()


def test_wide_layout_does_not_take_the_first_twelve_of_52_columns_for_months(read):
    with pytest.raises(InputError, match="needs 12, 36, 365 or 366 columns"):
        read(by_year([52] * 6), layout="wide")
