"""Runs in the peers' environment: reads a request on stdin, and prints CPU seconds and results."""

import json
import sys
import time

import numpy as np


def timed(work, repeats):
    """The least time, after a first call that may compile."""
    result, seconds = work(), []
    for _ in range(repeats):
        start = time.process_time()
        work()
        seconds.append(time.process_time() - start)
    return min(seconds), result


def main():
    import grsuite
    import hydrogr

    request = json.load(sys.stdin)
    dates, sets = np.array(request["dates"], "datetime64[D]"), request["sets"]
    precip, pet, tmean, flow = (
        np.array(request[name], float) for name in ("precip", "pet", "tmean", "flow")
    )

    def by_hydrogr():
        # Its compiled core, without the DataFrames that its class builds around it.
        run, empty = hydrogr.ModelGr4j.model, (np.zeros(20), np.zeros(40))
        return [run(x, precip, pet, np.array([0.3 * x[0], 0.5 * x[2]]), *empty)[-1] for x in sets]

    # The basins come without elevations, so CemaNeige's five layers span a nominal 500 m.
    catchment = grsuite.Catchment(
        dates, precip, pet, flow, temperature=tmean, hypsometry=np.linspace(100, 600, 101)
    )
    inputs = grsuite.InputsModel(dates, precip, pet)
    options = grsuite.RunOptions(inputs, "GR4J", np.arange(len(dates)), np.arange(0))

    def by_grsuite():
        return [grsuite.run_model_gr4j(inputs, options, np.array(x))["Qsim"] for x in sets]

    answer = {}
    for name, work in (("hydrogr", by_hydrogr), ("grsuite", by_grsuite)):
        seconds, flows = timed(work, 5)
        answer[name] = [seconds, np.mean(flows, axis=1).tolist()]
    period = str(dates[365]), str(dates[-1])
    for model in ("GR4J", "CemaNeigeGR4J"):
        answer[model] = timed(lambda m=model: catchment.calibrate(m, "NSE", period=period), 1)[0]
    print(json.dumps(answer))


if __name__ == "__main__":
    main()
