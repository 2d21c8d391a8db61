"""What weather forecasts add to ESP, and what a large archive costs.

DATA holds data/weather-forecasts/, with the observations and the forecasts of hoopla and of
Wimbleball. Each study runs with the forecasts and without them.
"""

import argparse
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from subprocess import DEVNULL

import pandas as pd
import psutil

HOOPLA = "--target flow --inputs precip,tmean --latitude 47 --horizon 14"
WIMBLEBALL = "--target inflow --inputs precip,tmean,pet --resample monthly --horizon 3"
STUDIES = {
    "hoopla": ("hoopla", f"{HOOPLA} --test 2016-01-01", "gr4j"),
    "hoopla-no-archive": ("hoopla", f"{HOOPLA} --test 2015-01-01", "gr4j"),
    "wimbleball": ("wimbleball", WIMBLEBALL, "gr4j,gr2m"),
}


def scores(folder: Path, arguments: str) -> pd.DataFrame:
    """Run a study, and print the time and the peak memory (PSS, on Linux) of all its processes."""
    command = f"-m hydroarena run {arguments} --jobs 1 --no-tracking --out {folder}"
    started, used, peak = time.perf_counter(), {}, 0
    process = psutil.Popen([sys.executable, *command.split()], stdout=DEVNULL, stderr=DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            used |= {member.pid: sum(member.cpu_times()[:2]) for member in family}
            peak = max(peak, sum(member.memory_full_info().pss for member in family))
        time.sleep(0.2)
    if process.returncode:
        raise SystemExit(f"This failed: python {command}")
    print(
        f"{folder.name}: {time.perf_counter() - started:.0f} s, of which "
        f"{sum(used.values()):.0f} s on the processor; {peak / 2**20:.0f} MB"
    )
    return pd.read_csv(folder / "leaderboard.csv").set_index(["model", "horizon"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("studies", nargs="*", default=list(STUDIES))
    parser.add_argument("--models", help="Default: the conceptual runoff models.")
    parser.add_argument("--trials", type=int, default=20)
    arguments = parser.parse_args()
    for study in arguments.studies:
        basin, options, models = STUDIES[study]
        stem = arguments.data / "data" / "weather-forecasts" / basin
        models = arguments.models or models
        common = f"{stem}_observed.csv.gz {options} --models {models} --trials {arguments.trials}"
        with tempfile.TemporaryDirectory() as folder:
            without = scores(Path(folder, f"{study}-without"), common)
            informed = f"{common} --weather-forecasts {stem}_forecasts.csv.gz"
            informed = scores(Path(folder, f"{study}-with"), informed)
        ratios = (informed[["rmse", "crps"]] / without[["rmse", "crps"]]).join(informed["coverage"])
        print("RMSE and CRPS over those without weather forecasts, and coverage, by lead time")
        table = ratios.loc[models.split(",")].unstack("model").swaplevel(axis=1).sort_index(axis=1)
        print(table.T.round(3).to_string(), flush=True)


if __name__ == "__main__":
    main()
