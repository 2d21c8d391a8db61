"""The routine for a season's volume, with predictors."""

import numpy as np
import pandas as pd
import pytest

from hydroarena import compare, verify
from newer_data import QUICK, printed, saved
from records import river

pytestmark = pytest.mark.slow

FLOW = river(372).rename("flow (m3/s)")  # the study has 1970 to 1999
SNOW = (10 * FLOW.shift(-3) * np.random.default_rng(0).lognormal(0, 0.1, 372)).rename("swe (mm)")


def test_a_season_is_archived_month_by_month_and_verified_by_issue_month(tmp_path):
    given = {"season": "apr-jul", "issue_months": "mar-may", "models": "pcr", **QUICK}
    snow, flow = (
        saved(d[:"1999"], tmp_path / f"{n}.csv") for n, d in (("snow", SNOW), ("old", FLOW))
    )
    study = compare(flow, predictors=str(snow), out=tmp_path / "out", **given).folder
    archive, command, issued = tmp_path / "archive", ("forecast", study, "--model", "pcr"), []

    def newer(first, last, inches=False):
        snow = (SNOW / 25.4).rename("swe (in)") if inches else SNOW
        files = (
            saved(FLOW[first:last], tmp_path / "new.csv"),
            saved(snow[first:last], tmp_path / "snow.csv"),
        )
        return "--data", files[0], "--predictors", files[1]

    for first, last in (("2000-01", "2000-02"), ("2000-03", "2000-03"), ("2000-04", "2000-04")):
        issued.append(printed(*command, *newer(first, last, inches=True), "--archive", archive)[0])
    whole, _ = printed(*command, *newer("1970", "2000-04"))
    pd.testing.assert_frame_equal(issued[-1], whole, rtol=1e-6)
    pd.testing.assert_frame_equal(printed(*command, "--archive", archive)[0], whole, rtol=1e-6)
    assert verify(archive, FLOW["2000-05":"2000-06"]).forecasts.empty

    _, said = printed(*command, *newer("2000-05", "2000-07"), "--archive", archive)
    assert "0 outlooks" in said
    found, months = verify(archive, out=tmp_path / "verify.html"), FLOW["2000-04":"2000-07"]
    volume = (months * months.index.days_in_month * 0.0864).sum()
    assert list(found.forecasts.observed) == pytest.approx([volume] * 3)
    assert list(found.scores.issue_month) == [3, 4, 5] and set(found.scores.unit) == {"hm3"}
    errors = pd.concat(issued).forecast - volume
    assert list(found.scores.bias) == pytest.approx(list(errors))
    assert "From 1 March" in found.verdict and "too few to tell" in found.verdict
    assert "1 April" in (tmp_path / "verify.html").read_text("utf-8")
