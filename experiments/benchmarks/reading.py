"""Ten years of 15-minute values, read and made daily, beside pandas, on one thread.

pandas is told the layout and the format of the dates. Hydroarena is told only `--resample daily`.
Times are CPU seconds within one process, after the imports.
"""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from hydroarena.data.load import load
from hydroarena.data.options import ReadOptions
from hydroarena.sdk.registry import load_registry

ROUNDS = 5
SPELLINGS = {
    "ISO": {"date_format": "%Y-%m-%d %H:%M:%S", "sep": ",", "decimal": "."},
    "German": {"date_format": "%d.%m.%Y %H:%M", "sep": ";", "decimal": ","},
}


def made_up_record():
    stamps = pd.date_range("2011", "2020-12-31 23:45", freq="15min", name="time")
    noise = pd.Series(np.random.default_rng(0).normal(size=len(stamps)), stamps)
    flow = np.exp(3 + 20 * noise.ewm(span=1000).mean()).round(3)
    return pd.DataFrame({"flow": flow, "quality": "good"})


def with_pandas(path, spelling):
    table = pd.read_csv(path, index_col="time", parse_dates=True, **spelling)
    return table["flow"].resample("D").mean()


def with_hydroarena(path, readers):
    return load([path], ReadOptions(resample="daily"), readers)[0].column("flow")


def timed(read, *arguments):
    start = time.process_time()
    return read(*arguments), time.process_time() - start


def main():
    readers, record = load_registry().readers, made_up_record()
    print(f"{len(record):,} rows, pandas {pd.__version__}, median of {ROUNDS} rounds")
    with tempfile.TemporaryDirectory() as folder:
        for name, spelling in SPELLINGS.items():
            path = Path(folder, "flow.csv")
            record.to_csv(path, **spelling)
            rounds = []
            for _ in range(ROUNDS):
                ours, our_time = timed(with_hydroarena, path, readers)
                theirs, their_time = timed(with_pandas, path, spelling)
                np.testing.assert_allclose(ours, theirs)
                rounds.append((our_time, their_time))
            own, peer = np.median(rounds, axis=0)
            print(f"{name:8} Hydroarena {own:.2f} s, pandas {peer:.2f} s, ratio {own / peer:.2f}")


if __name__ == "__main__":
    main()
