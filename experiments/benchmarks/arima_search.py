"""The automatic order search beside statsforecast's AutoARIMA.

Both fit once to log flow, and forecast each of the last 120 months one month ahead.
"""

from arima_peers import TEST_MONTHS, ask_peer, geometric_mean, parse_arguments, timed

# isort: split
import numpy as np
import pandas as pd

from hydroarena import History
from hydroarena_plugins.arima import Sarima


def search_ours(series):
    history, model = History.of(series), Sarima()
    origins = np.arange(len(series) - TEST_MONTHS - 1, len(series) - 1)
    seconds, _ = timed(model.fit, history.until(origins[0]))
    errors = model.predict_many(history, origins, 1)[:, 0] - history.values[origins + 1]
    return model.describe()["Orders"], seconds, np.sqrt(np.mean(errors**2))


def main():
    python, rivers = parse_arguments(__doc__)
    Sarima.prepare()
    logs = [np.log(flow) for flow in rivers.values()]
    table = pd.DataFrame(map(search_ours, logs), list(rivers), ["our orders", "our s", "our RMSE"])
    cases = [{"values": series.tolist()} for series in logs]
    table["peer s"], table["peer RMSE"] = ask_peer(python, "autoarima_fit", cases)
    print(table.round(4).to_string())
    table = table.dropna()
    print(f"Speed: {geometric_mean(table['peer s'] / table['our s']):.0f}x (target 20x)")
    print(
        f"RMSE over the peer's: {geometric_mean(table['our RMSE'] / table['peer RMSE']):.4f} "
        f"(target 1 or less); lower on {(table['our RMSE'] < table['peer RMSE']).sum()} "
        f"of {len(table)} rivers. Both ratios are geometric means."
    )


if __name__ == "__main__":
    main()
