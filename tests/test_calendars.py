import numpy as np
import pandas as pd

from hydroarena.calendars import months_of, seasons_of


def test_a_large_table_of_dates_gets_the_months_and_days_of_the_calendar():
    days = pd.date_range("1899-06-01", periods=2500)
    table = np.arange(2400)[:, None] + np.arange(100)
    dates = days.to_numpy()[table]
    assert np.array_equal(months_of(dates), days.month.to_numpy()[table])
    in_common_year = days.day_of_year - 1 - (days.is_leap_year & (days.day_of_year >= 60))
    assert np.array_equal(seasons_of(dates, 365), in_common_year.to_numpy()[table])
