"""The size and power of the verdict's test, on simulated rivers whose truth is known.

Flow is exp(season + skew x z), where z is an AR(1). The baseline is the true climatology, unless
a case says otherwise. With --studies, whole default studies run on seasonal noise instead.
"""

import argparse
import tempfile

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.signal import lfilter

from hydroarena import compare
from hydroarena.evaluation.judging.significance import diebold_mariano
from hydroarena.evaluation.judging.typical import SIGNIFICANCE, TypicalLoss, gain_of
from hydroarena.sdk.distribution import SCORES

CASES = ("equal", "overconfident", "better spread", "informed")


def forecasts(rng, n, horizon, phi, skew, case, gain=1.0):
    """The observations, and the (mean, quantiles) of a model and of the baseline."""
    noise = rng.normal(size=(3, n + horizon + 60))
    z, *others = lfilter([np.sqrt(1 - phi**2)], [1, -phi], noise)[:, 60:]
    season = np.sin(2 * np.pi * np.arange(n) / 12)
    known, rest = phi**horizon * z[:-horizon], np.sqrt(1 - phi ** (2 * horizon))

    def lognormal(centre, spread):
        mean = np.exp(season + skew * centre + (skew * spread) ** 2 / 2)
        return mean, np.exp((season + skew * centre)[:, None] + skew * spread * SCORES)

    baseline, model = lognormal(0, 1), lognormal(gain * known, rest)
    if case == "equal":  # each knows the past, and adds autocorrelated errors of its own
        model, baseline = (lognormal(known + 0.3 * other[:n], rest) for other in others)
    elif case == "better spread":  # the same mean but for a trace, and a baseline twice too wide
        mean, quantiles = baseline
        model = lognormal(0.02 * others[0][:n], 1)
        baseline = mean, np.maximum(2 * quantiles - mean[:, None], 0)
    return np.exp(season + skew * z[horizon:]), model, baseline


def loss_on(rng, observed, skew):
    """The verdict's loss, on the scale of 30 years of training."""
    months = np.arange(len(observed) + 360) % 12
    past = np.exp(np.sin(2 * np.pi * months[:360] / 12) + skew * rng.normal(size=360))
    return TypicalLoss(observed, months[360:] + 1, past, months[:360] + 1)


def break_even(horizon, phi, skew):
    """How far a model must overstate what it knows to be just as good as climatology."""

    def lead(gain):
        rng = np.random.default_rng(0)
        leads = []
        for _ in range(50):
            observed, model, baseline = forecasts(rng, 2000, horizon, phi, skew, "", gain)
            loss = loss_on(rng, observed, skew)
            leads.append((loss(baseline[1]) - loss(model[1])).mean())
        return np.mean(leads)

    return brentq(lead, 1, 4, xtol=0.002)


def rejections(n, horizon, phi, skew, case, samples, gain=1.0):
    """The share of samples that the verdict's test rejects, and a one-sided test on RMSE."""
    rng, found = np.random.default_rng([n, horizon, CASES.index(case)]), []
    for _ in range(samples):
        observed, (mean, quantiles), baseline = forecasts(rng, n, horizon, phi, skew, case, gain)
        loss = loss_on(rng, observed, skew)
        moved = np.maximum(quantiles + (baseline[0] - mean)[:, None], 0)
        errors = mean - observed, baseline[0] - observed
        better = errors[0] @ errors[0] < errors[1] @ errors[1]
        p_rmse = diebold_mariano(*errors, horizon) / 2 if better else 1
        found.append([gain_of(loss(quantiles), loss(baseline[1]), loss(moved), horizon).p, p_rmse])
    return np.mean(np.array(found) < SIGNIFICANCE, axis=0)


def simulate(samples, skews):
    rows = []
    for horizon, phi in ((1, 0.6), (1, 0.9), (3, 0.8), (6, 0.9), (12, 0.95)):
        for skew in skews:
            even = break_even(horizon, phi, skew)
            for n in (60, 150, 400):
                row = {"horizon": horizon, "phi": phi, "skew": skew, "dates": n}
                for case in CASES:
                    gain = even if case == "overconfident" else 1.0
                    row[case], by_rmse = rejections(n, horizon, phi, skew, case, samples, gain)
                rows.append(row | {"informed, by RMSE": by_rmse})
    print(pd.DataFrame(rows).round(3).to_string(index=False))


def studies(count, models):
    rng, dates = np.random.default_rng(0), pd.date_range("1971", periods=600, freq="MS")
    season = np.sin(2 * np.pi * np.arange(600) / 12)[:, None]
    flows = np.exp(season + rng.uniform(0.3, 0.9, count) * rng.normal(size=(600, count)))
    table = pd.DataFrame(flows, dates).add_prefix("noise")
    with tempfile.TemporaryDirectory() as out:
        results = compare(table, target="all", models=models, out=out, no_tracking=True)
    board = results.leaderboard
    print(f"The chosen model beats the baseline on {board.query('chosen').beats_baseline.sum()}")
    print(f"Some model does on {board.groupby('target').beats_baseline.any().sum()} of {count}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=1000)
    parser.add_argument("--skew", type=float, nargs="+", default=[0.3, 1.0])
    parser.add_argument("--studies", type=int)
    parser.add_argument("--models", default="default")
    given = parser.parse_args()
    studies(given.studies, given.models) if given.studies else simulate(given.samples, given.skew)
