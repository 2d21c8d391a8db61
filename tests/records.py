"""Made-up records with known properties, and a way to run the command line on them."""

import subprocess
import sys

import numpy as np
import pandas as pd


def monthly(values, start="1970-01-01", name="flow"):
    dates = pd.date_range(start, periods=len(values), freq="MS", name="date")
    return pd.Series(np.asarray(values, dtype=float), dates, name=name)


def autoregression(n, phi=0.6, seed=0):
    values = np.random.default_rng(seed).normal(size=n)
    for t in range(1, n):
        values[t] += phi * values[t - 1]
    return values


def river(n=240, seed=0):
    """Log-normal monthly flow with a season and persistence."""
    season = np.sin(2 * np.pi * np.arange(n) / 12)
    return monthly(np.exp(2 + 0.8 * season + 0.3 * autoregression(n, seed=seed)))


def weather(n=420, seed=0):
    """Monthly precipitation (mm) and mean temperature (C)."""
    rng = np.random.default_rng(seed)
    season = -np.cos(2 * np.pi * np.arange(n) / 12)
    precip = monthly(rng.gamma(3, 15 + 5 * season), name="precip")
    return precip.to_frame().assign(tmean=11 + 10 * season + rng.normal(size=n))


def hydroarena(*arguments, cwd=None, env=None):
    """Run the command line as a user would."""
    command = [sys.executable, "-m", "hydroarena", *map(str, arguments)]
    return subprocess.run(
        command, cwd=cwd, env=env, capture_output=True, encoding="utf-8", timeout=900
    )
