"""The peers' side of the ARIMA benchmarks, and what those scripts share.

Run by the peers' Python, this file reads cases as JSON and answers with CPU seconds and results.
"""

import argparse
import json
import os
import subprocess
import sys
import time
import warnings
from pathlib import Path

for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"

import numpy as np  # noqa: E402
import pandas as pd  # noqa: E402

TEST_MONTHS = 120


def parse_arguments(description):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--peer-python", required=True, help="has statsmodels and statsforecast")
    parser.add_argument("--data", required=True, type=Path, help="monthly CSV files: date, flow")
    arguments = parser.parse_args()
    folder = arguments.data / "rivers" if (arguments.data / "rivers").is_dir() else arguments.data
    files = sorted(folder.glob("*.csv"))
    if not files:
        parser.error(f"{folder} has no CSV files")
    rivers = {f.stem: pd.read_csv(f, index_col=0, parse_dates=True).iloc[:, 0] for f in files}
    return arguments.peer_python, rivers


def timed(function, *arguments, **options):
    start = time.process_time()
    result = function(*arguments, **options)
    return time.process_time() - start, result


def geometric_mean(values):
    return float(np.exp(np.mean(np.log(values))))


def ask_peer(python, peer, cases):
    """The seconds and the result of each case. A case on which the peer raises gives NaN."""
    request = json.dumps({"peer": peer, "cases": cases})
    answer = subprocess.run(
        [python, __file__], input=request, stdout=subprocess.PIPE, text=True, check=True
    )
    return np.array(json.loads(answer.stdout.splitlines()[-1])).T


def statsmodels_fit(values, order, seasonal_order=(0, 0, 0), constant=False):
    from statsmodels.tsa.statespace.sarimax import SARIMAX

    model = SARIMAX(
        values,
        order=order,
        seasonal_order=(*seasonal_order, 12 if any(seasonal_order) else 0),
        trend="c" if constant else "n",
        simple_differencing=True,
        concentrate_scale=True,
    )
    return model.loglike(model.fit(disp=False, cov_type="none", return_params=True))


def statsforecast_fit(values, order, seasonal_order, constant):
    from statsforecast.models import ARIMA

    model = ARIMA(tuple(order), 12, tuple(seasonal_order), include_mean=constant)
    return model.fit(values).model_["loglik"]


def autoarima_fit(values):
    from statsforecast.models import AutoARIMA

    return AutoARIMA(season_length=12).fit(values[:-TEST_MONTHS])


def autoarima_rmse(model, values):
    errors = model.forward(values, h=1, fitted=True)["fitted"] - values
    return np.sqrt(np.mean(errors[-TEST_MONTHS:] ** 2))


def _answer(peer, cases):
    fit = {f.__name__: f for f in (statsmodels_fit, statsforecast_fit, autoarima_fit)}[peer]
    noise = np.random.default_rng(0).normal(size=TEST_MONTHS + 40)
    fit(**{**cases[0], "values": noise})  # imports and first calls are not timed
    for case in cases:
        values = np.array(case.pop("values"))
        try:
            seconds, result = timed(fit, values, **case)
        except (ValueError, RuntimeError):
            yield np.nan, np.nan
        else:
            yield seconds, float(autoarima_rmse(result, values) if fit is autoarima_fit else result)


if __name__ == "__main__":
    warnings.showwarning = lambda *arguments: None  # statsmodels resets the filters on import
    print(json.dumps(list(_answer(**json.load(sys.stdin)))))
