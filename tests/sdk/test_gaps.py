import numpy as np
import pandas as pd
import pytest

from hydroarena import History
from hydroarena.sdk.gaps import Filler
from records import monthly

NAN = np.nan
SEASON = 10.0 * np.arange(1, 13)
# A wet year, then a dry one. Of the 23 pairs of neighbours, 22 agree in sign and one does not.
PAST, FADING = [*SEASON + 2, *SEASON - 2], (22 - 1) / 24


def filled(past, later):
    """The later values, which start in January, once filled as the target and as an input."""
    series = monthly([*past, *later])
    history = History.of(series, series.to_frame("rain"))
    result = Filler(history.until(len(past) - 1))(history)
    assert list(result.values) == list(result.inputs.rain)
    assert list(result.mask) == list(series.notna())
    return list(result.values[len(past) :])


def test_a_gap_gets_the_months_mean_and_the_last_anomaly_faded_by_each_step():
    expected = [18, 20 + 8 * FADING, 30 + 8 * FADING**2, 36, 50 - 4 * FADING, 1000]
    assert filled(PAST, [18, NAN, NAN, 36, NAN, 1000]) == pytest.approx(expected)


def test_anomalies_that_alternate_or_never_occur_are_not_carried_into_a_gap():
    zigzag = np.tile([2, -2], 6)
    assert filled([*SEASON + zigzag, *SEASON - zigzag], [18, NAN]) == [18, 20]
    assert filled([*SEASON, *SEASON], [18, NAN]) == [18, 20]


def test_a_guess_is_negative_only_once_a_value_has_been():
    july = [*SEASON[:6], 0]  # 70 below its mean
    dry_august = np.where(np.arange(24) % 12 == 7, np.array(PAST) - 78, PAST)
    guess = 2 - 70 * FADING
    assert filled(dry_august, [*july, NAN, -1])[7] == 0
    assert filled(dry_august, [-1, *july[1:], NAN])[7] == pytest.approx(guess)
    assert filled(dry_august - 1, [*july, NAN])[7] == pytest.approx(1 - 69 * FADING)


def test_an_input_that_starts_late_opens_with_its_monthly_means():
    rain = monthly([NAN, NAN, *PAST[2:], *SEASON[:2] + 4], name="rain")
    history = History.of(pd.Series(1.0, rain.index), rain.to_frame())
    assert list(Filler(history)(history).inputs.rain[:3]) == [11, 21, 32]
