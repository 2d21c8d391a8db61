"""The scores of issued forecasts."""

import numpy as np
import pandas as pd
import pytest

from hydroarena.evaluation.judging.verification import PIT_LEVELS, scores_of, share_below


def rows(losses, references, series="a"):
    dates = pd.date_range("2000-01", periods=len(losses), freq="MS")
    fixed = {"series": series, "target": "flow", "unit": "", "horizon": 1, "lead": 1, "reach": 1}
    fixed |= {"observed": 2.0, "forecast": 3.0, "climatology": 4.0, "inside": True}
    losses = {"crps": losses, "climatology_crps": references}
    return pd.DataFrame({"date": dates, **fixed, **losses, "pit_low": 0.5, "pit_high": 0.5})


@pytest.mark.parametrize(
    ("count", "factor", "verdict"),
    [
        (11, 0.2, "too few to tell"),
        (48, 0.2, "better"),
        (48, 3, "worse"),
        (48, 1, "no clear difference"),
    ],
)
def test_a_verdict_needs_enough_dates_and_a_clear_difference(count, factor, verdict):
    references = np.random.default_rng(0).gamma(2, size=count)
    (found,) = scores_of(rows(factor * references, references)).itertuples()
    assert found.verdict == verdict and found.crpss == pytest.approx(1 - factor)
    assert (found.skill, found.bias, found.relative_bias) == (0.5, 1, 0.5)


def test_twelve_copies_of_one_river_are_no_more_evidence_than_one():
    losses, references = np.random.default_rng(1).gamma(2, size=(2, 12))
    copies = pd.concat(rows(n * losses, n * references, str(n)) for n in range(1, 13))
    pooled, one = scores_of(copies).iloc[0], scores_of(rows(losses, references)).iloc[0]
    assert (pooled.series, pooled.n, pooled.dates) == ("all stations", 144, 12)
    names = ["crpss", "crpss_low", "crpss_high", "p_value"]
    assert list(pooled[names]) == pytest.approx(list(one[names]))


def test_a_year_of_forecasts_without_skill_rarely_gets_a_verdict():
    losses = np.abs(np.random.default_rng(2).normal(size=(300, 2, 12)))
    verdicts = scores_of(pd.concat(rows(*pair, str(n)) for n, pair in enumerate(losses))).verdict
    assert 0.01 < verdicts.isin(["better", "worse"]).mean() < 0.09


def test_a_dry_river_that_was_forecast_dry_is_reliable():
    dry = pd.DataFrame({"pit_low": [0.0], "pit_high": [1.0]})
    np.testing.assert_allclose(share_below(dry), PIT_LEVELS)
