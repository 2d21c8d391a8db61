import numpy as np
import pandas as pd
import pytest

from contest import contest, with_gaps
from hydroarena import InputError
from hydroarena.sdk.distribution import LEVELS
from records import autoregression, monthly, river, weather


def falling_level():
    """Above its datum in training, and clearly below it from the 260th month."""
    noise = 0.1 * autoregression(300, 0.8)
    return monthly(noise + np.interp(np.arange(300), [0, 245, 258, 260, 299], [3, 3, 1, -1, -3]))


@pytest.mark.parametrize("given", [{}, {"refit": 1}, {"refit": 20}])
def test_the_floor_ends_once_a_level_has_fallen_below_its_datum(given):
    level = with_gaps(falling_level(), [280, 281])
    result = contest(level, models="ses,sma", transform="log", **given)
    assert result.tested("persistence").to_numpy() == pytest.approx(level.ffill()[239:-1])
    assert result.board().coverage.persistence > 0.6
    for name in ("ses", "sma"):
        assert result.tested(name)[-12:].max() < -1, name
    assert (result.outcomes["persistence"].quantiles[:19] >= 0).all()
    assert any("1991-09-01" in note for note in result.plan.notes)


@pytest.mark.parametrize("transform", ["log", "log-deseasonalize", "boxcox"])
def test_a_negative_value_does_not_wreck_a_refit_on_the_logarithm_of_a_trickle(transform):
    flow = monthly(np.exp(1.5 * autoregression(300, 0.6)))
    flow.iloc[30] = 0.001
    dipped = flow.mask(flow.index.isin(flow.index[[245, 257]]), -0.5)
    before, after = (
        contest(record, models="smooth-par", transform=transform, refit=12).tested("smooth-par")
        for record in (flow, dipped)
    )
    assert after[-24:].mean() == pytest.approx(before[-24:].mean(), rel=0.25)
    assert after[-24:].corr(before[-24:]) > 0.9


def test_one_slightly_negative_reading_is_a_zero_with_a_note():
    dry = (river() - 6).clip(lower=0)
    noisy = dry.mask(dry.index == dry[dry == 0].index[9], -0.01)
    first, second = (contest(flow, models="par", transform="log") for flow in (dry, noisy))
    pd.testing.assert_frame_equal(first.board(), second.board())
    assert second.outcomes["par"].quantiles.min() == 0
    assert f"-0.01 on {noisy.idxmin():%Y-%m-%d}" in second.plan.notes[0]


def test_nothing_passes_the_bounds_that_the_user_gives():
    full = (90 + 8 * monthly(autoregression(240))).clip(80, 100)
    result = contest(full, models="par,holt,garch,ensemble", bounds="80,100", horizon=3)
    for outcome in result.outcomes.values():
        assert (outcome.quantiles.min(), outcome.quantiles.max()) == (80, 100)
        assert np.nanmin(outcome.forecast) >= 80 and np.nanmax(outcome.forecast) <= 100
    assert not result.plan.notes
    assert "outside --bounds" in contest(full, models="sma", bounds=(None, 95)).plan.notes[0]


def test_none_lifts_the_floor_of_a_record_that_was_never_negative():
    lowest = [
        contest(river(), models="sma", bounds=bounds).outcomes["persistence"].quantiles.min()
        for bounds in (",", "none", "-1,")
    ]
    # Quantiles stop just short of a floor that the record has never reached.
    assert 0 < lowest[0] < 0.01 and lowest[1] < -1 and -1 < lowest[2] < -0.99


def test_an_index_stays_within_the_values_that_it_can_take():
    result = contest(weather(), index="spi", scales=3, models="persistence")
    assert np.abs(result.outcomes["persistence"].quantiles).max() == 3.09


@pytest.mark.parametrize("bounds", ["5", "3,2", "a,b", "1,2,3", "nan,"])
def test_bounds_that_make_no_sense_are_refused(bounds):
    with pytest.raises(InputError, match='"bounds" cannot be'):
        contest(river(), bounds=bounds)


def test_a_high_level_that_sinks_slowly_below_its_datum_loses_its_floor():
    level = monthly(np.r_[np.linspace(200, 3, 192), np.linspace(3, -2.01, 48)])
    forecasts = contest(level, models="persistence").tested("persistence")
    below = level.shift(2)[192:] < 0
    assert forecasts[below].to_numpy() == pytest.approx(level.shift(1)[192:][below])


@pytest.mark.parametrize("sign", [1, -1])
def test_a_river_that_is_always_dry_in_autumn_is_forecast_to_be_and_so_is_a_full_reservoir(sign):
    flow = (river(600) - 9).clip(lower=0)
    assert (flow[flow.index.month == 10] == 0).all()
    bound, bounds = (0, ",") if sign > 0 else (100, ",100")
    result = contest(bound + sign * flow, models="par,ses,ensemble", bounds=bounds)
    months = result.task.months[result.task.split.test.origins, 0]
    ends = np.abs(result.outcomes["ensemble"].quantiles[:, 0, ::sign] - bound) < 1e-6
    assert (
        ends[months == 10][:, LEVELS <= 0.9].all() and not ends[months == 4][:, LEVELS >= 0.5].any()
    )
    assert result.board().typical_gain.ensemble > 0
