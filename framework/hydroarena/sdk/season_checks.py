"""The checks of `plugins check` for a direct model of a season's volume."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from hydroarena.errors import explain
from hydroarena.sdk.distribution import LEVELS
from hydroarena.sdk.history import History, with_sides
from hydroarena.sdk.season import SeasonVolume
from hydroarena.sdk.season_forecaster import SeasonForecaster, asked, season_record


def season_checks(model: type[SeasonForecaster]) -> Iterator[tuple[str, str]]:
    """Yield each check's name with its failure, which is empty if it passed."""
    for name, history in _samples():
        try:
            answers = []
            for _ in range(2):
                fitted = model()
                answers.append(np.append(*asked(fitted, season_record(history), LEVELS)))
                fitted.describe()
            same = np.array_equal(answers[0], answers[1])
            yield name, "" if same else "two fits differ. Take all randomness from self.seed."
        except Exception as error:
            yield name, f"{explain(error).rstrip('.')}."


def _samples() -> Iterator[tuple[str, History]]:
    """Yield synthetic snow-fed rivers on 1 May: complete, with gaps, and without predictors."""
    dates, rng = pd.date_range("1980-10", "2010-04", freq="MS"), np.random.default_rng(0)
    pack = rng.gamma(8, 10, 31)[dates.year - 1980 - (dates.month < 10)]
    flow = pd.Series(rng.gamma(50, 0.1 + pack * dates.month.isin([4, 5, 6, 7]) / 50), dates)
    snow = pd.DataFrame(pack[:, None] * rng.lognormal(0, 0.1, (len(dates), 3)), dates)
    snow = snow.add_prefix("swe_")
    gaps = snow.mask(rng.random(snow.shape) < [0.1, 0.5, 1])
    cases = {"season": snow, "season with gaps": gaps, "season without predictors": None}
    for name, inputs in cases.items():
        volume = SeasonVolume(4, 7, [5], 1.0, False, [])
        yield name, with_sides(History.of(flow.rename("flow"), inputs), [volume])
