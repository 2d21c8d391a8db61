"""One SARIMA fit at fixed orders, on log flow, beside statsmodels and statsforecast."""

from arima_peers import TEST_MONTHS, ask_peer, geometric_mean, parse_arguments, timed

# isort: split
import numpy as np
import pandas as pd

from hydroarena import History
from hydroarena_plugins.arima import Sarima

ORDERS = [
    ((2, 0, 1), (0, 0, 0)),
    ((1, 0, 0), (0, 1, 1)),
    ((1, 0, 1), (1, 1, 1)),
    ((2, 1, 2), (0, 1, 1)),
    ((3, 0, 2), (1, 0, 1)),
    ((1, 1, 5), (2, 0, 2)),
]


def fit_ours(series, order, seasonal_order):
    model = Sarima(order=order, seasonal_order=seasonal_order)
    seconds, _ = timed(model.fit, History.of(series))
    return seconds, model.describe()["Log-likelihood"]


def main():
    python, rivers = parse_arguments(__doc__)
    Sarima.prepare()
    work = [(np.log(flow[:-TEST_MONTHS]), *orders) for flow in rivers.values() for orders in ORDERS]
    seconds, ours = np.array([fit_ours(*case) for case in work]).T
    cases = [
        {"values": y.tolist(), "order": a, "seasonal_order": b, "constant": a[1] + b[1] == 0}
        for y, a, b in work
    ]
    rows = []
    for peer, target in (("statsmodels", 75), ("statsforecast", 25)):
        peer_seconds, theirs = ask_peer(python, f"{peer}_fit", cases)
        done = np.isfinite(theirs)
        rows.append(
            {
                "peer": peer,
                "fits": f"{done.sum()} of {len(cases)}",
                "peer ms": 1000 * geometric_mean(peer_seconds[done]),
                "our ms": 1000 * geometric_mean(seconds[done]),
                "ratio": geometric_mean((peer_seconds / seconds)[done]),
                "target": target,
                "ln L >= peer - 0.05 (%)": 100 * np.mean((ours >= theirs - 0.05)[done]),
                "ln L > peer + 0.05 (%)": 100 * np.mean((ours > theirs + 0.05)[done]),
            }
        )
    print(pd.DataFrame(rows).round(1).to_string(index=False))
    print("Times are geometric means. The target for ln L >= statsmodels - 0.05 is 95%.")


if __name__ == "__main__":
    main()
