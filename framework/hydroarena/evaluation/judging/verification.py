"""Scores forecasts that were really issued, by station and lead time, against climatology."""

from typing import Any

import numpy as np
import pandas as pd

from hydroarena.evaluation.judging.significance import mean_difference
from hydroarena.evaluation.judging.typical import SIGNIFICANCE
from hydroarena.units import parse

ALL_STATIONS = "all stations"
TOO_FEW, BETTER, WORSE, UNCLEAR = "too few to tell", "better", "worse", "no clear difference"
PIT_LEVELS = np.linspace(0, 1, 21)
SCORE_COLUMNS = [
    *("series", "target", "unit", "horizon", "n", "dates", "crps", "crpss", "rmse", "skill"),
    *("bias", "relative_bias", "coverage", "reliability_gap"),
    *("crpss_low", "crpss_high", "p_value", "verdict"),
]
_POOLED_BY = ["target", "horizon", "issue_month", "lead"]
FEWEST_DATES = 12
"""With fewer dates, a score is shown but nothing is concluded from it."""


def scores_of(rows: pd.DataFrame) -> pd.DataFrame:
    """Score each station, target and lead time. Rows that pool a target's stations come first.

    `rows` has the columns of `hydroarena verify`; `lead`, which tells lead times or a season's
    issue months apart; and `reach`: how many errors in a row overlap.
    """
    pooled, each = [], []
    for _, lead in rows.groupby(["target", "lead"], sort=True):
        stations = [group for _, group in lead.groupby(["series", "unit"], sort=True)]
        own = [_station_scores(group.sort_values("date")) for group in stations]
        each += own
        if lead["series"].nunique() > 1:
            pooled.append(_pooled_scores(stations, pd.DataFrame(own)))
    each.sort(key=lambda scores: (scores["series"], scores["target"]))
    further = [name for name in ("issue_month", "lead") if name in rows]
    return pd.DataFrame([*pooled, *each], columns=[*SCORE_COLUMNS, *further])


def share_below(rows: pd.DataFrame) -> np.ndarray:
    """Compute the reliability curve: the share of observations below each of `PIT_LEVELS`.

    An observation that equals several quantiles, as zero flow does, is spread over their levels.
    """
    low, high = (rows[name].to_numpy(float)[:, None] for name in ("pit_low", "pit_high"))
    spread = np.clip((PIT_LEVELS - low) / np.maximum(high - low, 1e-12), 0, 1)
    shares = np.where(high > low, spread, high <= PIT_LEVELS).mean(axis=0)
    return np.concatenate([[0], shares[1:-1], [1]])


def _station_scores(rows: pd.DataFrame) -> dict[str, Any]:
    observed, errors = rows["observed"], rows["forecast"] - rows["observed"]
    rmse = np.sqrt(np.mean(errors.to_numpy() ** 2))
    reference = np.sqrt(np.mean((rows["climatology"] - observed).to_numpy() ** 2))
    losses = rows[["crps", "climatology_crps"]].to_numpy(float)
    unit = parse(rows["unit"].iloc[0])
    amounts = observed.min() >= 0 and observed.sum() > 0 and not (unit and unit.zero)
    return {
        **rows.iloc[0].filter(["series", "unit", *_POOLED_BY]),
        **_shared_scores(rows, losses),
        "crps": losses[:, 0].mean(),
        "crpss": _skill(*losses.mean(axis=0)),
        "rmse": rmse,
        "skill": _skill(rmse, reference),
        "bias": errors.mean(),
        "relative_bias": errors.sum() / observed.sum() if amounts else np.nan,
    }


def _pooled_scores(stations: list[pd.DataFrame], own: pd.DataFrame) -> dict[str, Any]:
    """Pool scores over stations, weighting each by its forecasts and not by its river's size.

    Neighbours share their weather, so the test takes the stations of one date as one case.
    """
    rows = pd.concat(stations)
    sizes = np.repeat([group["climatology_crps"].mean() for group in stations], own["n"])
    losses = rows[["crps", "climatology_crps"]].div(np.where(sizes > 0, sizes, np.nan), axis=0)
    by_date = losses.groupby(rows["date"].to_numpy()).mean().dropna().to_numpy()
    means = {}
    for name in ("crpss", "skill", "relative_bias"):
        known = own.dropna(subset=name)
        means[name] = np.average(known[name], weights=known["n"]) if len(known) else np.nan
    if own["relative_bias"].isna().any():  # an index may be positive throughout a wet year
        means["relative_bias"] = np.nan
    names = {"series": ALL_STATIONS, "unit": "", **rows.iloc[0].filter(_POOLED_BY)}
    return names | _shared_scores(rows, by_date) | means


def _shared_scores(rows: pd.DataFrame, losses: np.ndarray) -> dict[str, Any]:
    """Score and test the gain over climatology. `losses` has each date's CRPS: ours, then its."""
    from scipy.special import stdtrit

    p, low, high, verdict = np.nan, np.nan, np.nan, TOO_FEW
    if len(losses) >= FEWEST_DATES:
        gain = mean_difference(losses[:, 1], losses[:, 0], int(rows["reach"].max()))
        if gain.error == 0 and gain.mean == 0:
            p, verdict = 1.0, UNCLEAR
        elif not np.isnan(gain.error):
            p = 2 * min(gain.p_positive, 1 - gain.p_positive)
            verdict = UNCLEAR if p >= SIGNIFICANCE else BETTER if gain.mean > 0 else WORSE
            margin = stdtrit(gain.freedom, 1 - SIGNIFICANCE / 2) * gain.error
            if (reference := losses[:, 1].mean()) > 0:
                low, high = (
                    (gain.mean - margin) / reference,
                    min((gain.mean + margin) / reference, 1),
                )
    return {
        "n": len(rows),
        "dates": rows["date"].nunique(),
        "coverage": rows["inside"].mean(),
        "reliability_gap": np.abs(share_below(rows) - PIT_LEVELS).max(),
        "crpss_low": low,
        "crpss_high": high,
        "p_value": p,
        "verdict": verdict,
    }


def _skill(error: float, reference: float) -> float:
    return 1 - error / reference if reference > 0 else np.nan
