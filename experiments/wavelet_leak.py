"""The same wavelet model, with and without the field's commonest leak.

First the whole record is decomposed and its parts are passed as inputs, as many papers do. Then
`svr:wavelet` and `svr:vmd` decompose only the past, at every date. It needs PyWavelets:

    pip install pywavelets && python experiments/wavelet_leak.py
"""

from importlib.resources import files

import numpy as np
import pandas as pd
import pywt

import hydroarena

SETTINGS = {"target": "flow", "transform": "log", "no_tracking": True}


def main() -> None:
    with (files("hydroarena") / "data/examples/delaware_monthly_flow.csv").open() as file:
        flow = pd.read_csv(file, index_col="date", parse_dates=True)["q_01440000"].rename("flow")
    parts = pywt.mra(np.log(flow.to_numpy()), "db4", 3, transform="dwt", mode="symmetric")
    inputs = dict(zip(["a3", "d3", "d2", "d1"], parts, strict=True))

    leaky = hydroarena.compare(
        flow.to_frame().assign(**inputs),
        inputs=list(inputs),
        models="svr",
        name="wavelet-whole-record",
        **SETTINGS,
    )
    causal = hydroarena.compare(
        flow, models=["svr", "svr:wavelet", "svr:vmd"], name="wavelet-past-only", **SETTINGS
    )
    metrics = ["rmse", "nse", "beats_baseline"]
    tables = {"whole record": leaky.table(metrics, model="svr"), "past only": causal.table(metrics)}
    print(pd.concat(tables, names=["decomposed"]).round(3), leaky.verdict, sep="\n\n")


if __name__ == "__main__":
    main()
