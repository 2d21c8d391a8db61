"""Made-up records with known properties, and a way to run the command line on them."""

import io
import logging
import subprocess
import sys
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd


def monthly(values, start="1970-01-01", name="flow"):
    dates = pd.date_range(start, periods=len(values), freq="MS", name="date", unit="us")
    return pd.Series(np.asarray(values, dtype=float), dates, name=name)


def autoregression(n, phi=0.6, seed=0):
    values = np.random.default_rng(seed).normal(size=n)
    for t in range(1, n):
        values[t] += phi * values[t - 1]
    return values


def river(n=240, seed=0, phi=0.6):
    """Log-normal monthly flow with a season and persistence."""
    season = np.sin(2 * np.pi * np.arange(n) / 12)
    return monthly(np.exp(2 + 0.8 * season + 0.3 * autoregression(n, phi, seed)))


def weather(n=420, seed=0):
    """Monthly precipitation (mm) and mean temperature (C)."""
    rng = np.random.default_rng(seed)
    season = -np.cos(2 * np.pi * np.arange(n) / 12)
    precip = monthly(rng.gamma(3, 15 + 5 * season), name="precip")
    return precip.to_frame().assign(tmean=11 + 10 * season + rng.normal(size=n))


def daily_weather(years=8, seed=0):
    """Days of precipitation and PET (mm) and mean temperature (C), with snow in winter."""
    dates = pd.date_range("1990-01-01", f"{1989 + years}-12-31", name="date")
    rng, season = np.random.default_rng(seed), -np.cos(2 * np.pi * dates.day_of_year / 365.25)
    precip = rng.gamma(0.8, 8, len(dates)) * (rng.random(len(dates)) < 0.4)
    tmean = 7 + 10 * season + 2 * autoregression(len(dates), seed=seed + 1)
    columns = {"precip": precip, "tmean": tmean, "pet": 1.6 + 1.4 * season}
    return pd.DataFrame(columns, dates).round(2)


def basin(years=8, seed=0):
    """`daily_weather` and the flow of a soil bucket with a fast and a slow store, with noise."""
    days, soil, fast, slow, flows = daily_weather(years, seed), 80.0, 0.0, 30.0, []
    for precip, pet in zip(days["precip"], days["pet"], strict=True):
        runoff = precip * min(soil / 200, 1) ** 2
        soil += precip - runoff - pet * min(soil / 120, 1)
        fast, slow = 0.6 * fast + 0.5 * runoff, 0.98 * slow + 0.5 * runoff
        flows.append(0.4 * fast + 0.02 * slow)
    noise = np.exp(0.03 * autoregression(len(days), 0.97, seed + 2))
    return days.assign(flow=5 * np.array(flows) * noise)


def hydroarena(*arguments, cwd=None, env=None):
    """Run the command line as a user would."""
    command = [sys.executable, "-m", "hydroarena", *map(str, arguments)]
    return subprocess.run(
        command, cwd=cwd, env=env, capture_output=True, encoding="utf-8", timeout=900
    )


def in_process(*arguments, cwd="."):
    """Like `hydroarena`, but in this process, which saves the start of another."""
    from hydroarena.cli import main

    out, errors, status = io.StringIO(), io.StringIO(), 0
    with (
        chdir(cwd),
        redirect_stdout(out),
        redirect_stderr(errors),
        mock.patch("sys.argv", ["hydroarena", *map(str, arguments)]),
        mock.patch("sys.path", list(sys.path)),  # a plugin file adds its folder
        mock.patch.multiple(logging.getLogger("hydroarena"), handlers=[], propagate=True, level=0),
    ):
        try:
            main()
        except SystemExit as stop:
            status = stop.code or 0
    for name, module in list(sys.modules.items()):  # another test may have a file of that name
        if Path(getattr(module, "__dict__", {}).get("__file__") or "/").parent == Path(cwd):
            del sys.modules[name]
    return subprocess.CompletedProcess(arguments, status, out.getvalue(), errors.getvalue())
