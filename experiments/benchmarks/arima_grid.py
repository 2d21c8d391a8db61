"""Exhaustive searches beside statsmodels, whose time is estimated from a random sample of fits.

800 seasonal orders under five transforms on 109 months, and all 1,023 subsets of five AR and five
MA lags on 570 months. Then the genetic algorithm against all subsets, on every river.
"""

from arima_peers import TEST_MONTHS, ask_peer, parse_arguments, timed

# isort: split
import itertools
import math
import random

import numpy as np
import pandas as pd
from scipy.stats import boxcox

from hydroarena import History
from hydroarena_plugins.arima import GaArma, order_search
from hydroarena_plugins.arima.estimation import Estimation, Standardised
from hydroarena_plugins.arima.mean import Mean
from hydroarena_plugins.arima.orders import Differencing, Lags, up_to

SUBSETS = [lags for size in range(6) for lags in itertools.combinations(up_to(5), size)]


def deseasonalize(series):
    months = series.groupby(series.index.month)
    return (series - months.transform("mean")) / months.transform("std")


def likelihood_of(series, differencing, constant):
    standardised = Standardised.of(History.of(series))
    return Estimation(standardised, Mean(differencing, constant)).likelihood


def all_orders(flow):
    """p and q from 0 to 4, P and Q from 0 to 3, d of 0 and 1, D = 1."""
    logs = np.log(flow)
    powered = pd.Series(boxcox(flow)[0], flow.index)
    choices = [[up_to(order) for order in range(most + 1)] for most in (4, 3, 4, 3)]
    found = []
    for series in (flow, logs, powered, deseasonalize(flow), deseasonalize(logs)):
        for d in (0, 1):
            likelihood = likelihood_of(series, Differencing(d, 1, 12), constant=False)
            fits = order_search.grid(likelihood, choices)
            order_search.choose(likelihood, fits, "aic", ljung_box=True)
            found += [(series, d, 1, fit) for fit in fits]
    return found


def all_subsets(series, d):
    likelihood = likelihood_of(series, Differencing(d), constant=True)
    subsets = [Lags(ar=ar, ma=ma) for ar in SUBSETS for ma in SUBSETS if ar or ma]
    return [(series, d, 0, likelihood.climb(lags)) for lags in subsets]


def beside_statsmodels(python, work, seconds, found, size):
    cases, ours = [], []
    for series, d, seasonal_d, fit in random.Random(0).sample(found, size):
        lags = fit.lags
        # statsmodels reads a list as a switch for each lag.
        ar, ma = ([int(i in x) for i in up_to(x[-1])] if x else 0 for x in (lags.ar, lags.ma))
        cases.append(
            {
                "values": series.tolist(),
                "order": (len(lags.ar), d, len(lags.ma)) if seasonal_d else (ar, d, ma),
                "seasonal_order": (len(lags.sar), seasonal_d, len(lags.sma)),
                "constant": not seasonal_d,
            }
        )
        ours.append(fit.log_likelihood - fit.count * math.log(series.std(ddof=0)))
    peer_seconds, theirs = ask_peer(python, "statsmodels_fit", cases)
    done, estimate = np.isfinite(theirs), np.nanmean(peer_seconds) * len(found)
    return {
        "work": work,
        "fits": len(found),
        "our s": seconds,
        "peer s": estimate,
        "sample": done.sum(),
        "ratio": estimate / seconds,
        "target": 75,
        "ln L >= peer - 0.05 (%)": 100 * np.mean((ours >= theirs - 0.05)[done]),
    }


def genetic_shortfall(series, d):
    """How far the winner's T x SC is above the lowest of all subsets, and the fits it took."""
    model = GaArma(d=d)
    model.fit(History.of(series))
    lowest = min(fit.criterion("sc") for *_, fit in all_subsets(series, d))
    return model.arima.fit.criterion("sc") - lowest, model.subsets_fitted


def main():
    python, rivers = parse_arguments(__doc__)
    GaArma.prepare()
    flow = max(rivers.values(), key=len)
    anomalies = deseasonalize(np.log(flow[:570]))
    rows = [
        beside_statsmodels(python, "800 orders x 5", *timed(all_orders, flow[:109]), size=60),
        beside_statsmodels(python, "1,023 subsets", *timed(all_subsets, anomalies, 1), size=120),
    ]
    print(pd.DataFrame(rows).round(2).to_string(index=False))
    series = [deseasonalize(np.log(flow[:-TEST_MONTHS])) for flow in rivers.values()]
    for d in (0, 1):
        gaps, fits = np.array([genetic_shortfall(x, d) for x in series]).T
        print(
            f"GA, d = {d}: within 2 of the lowest T x SC on {np.sum(gaps <= 2)} of {len(gaps)} "
            f"rivers (worst {gaps.max():.2f}), with at most {fits.max():.0f} fits."
        )


if __name__ == "__main__":
    main()
