"""The side of spei.py that runs in the peer's environment: JSON in, JSON out."""

import json
import os
import sys
import time

# By default it logs each step, which would count against it.
os.environ["CLIMATE_INDICES_LOG_LEVEL"] = "ERROR"

import numpy as np
from climate_indices import compute, indices


def main():
    request = json.load(sys.stdin)
    precip, pet = np.array(request["precip"]), np.array(request["pet"])
    method = indices.Distribution.loglogistic, compute.Periodicity.monthly
    seconds = []
    for _ in range(request["repeats"]):
        start = time.process_time()
        values = [
            indices.spei(precip, pet, scale, *method, *request["years"])
            for scale in request["scales"]
        ]
        seconds.append(time.process_time() - start)
    print(json.dumps({"seconds": np.median(seconds), "values": np.array(values).tolist()}))


if __name__ == "__main__":
    main()
