"""Wherever a record is cut, and in whatever units, its newer part forecasts as the whole does."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from hydroarena import compare
from hydroarena.data.load import from_pandas
from hydroarena.study.future.tuned import TunedModel
from hydroarena.study.planning.targets import source_of, targets_of
from hydroarena.study.settings import Settings
from newer_data import QUICK, printed, saved, with_data
from records import basin

# Each quantity's headings, with the factor and offset from the first.
UNITS = {
    "flow": {"m3/s": (1, 0), "cfs": (1 / 0.3048**3, 0), "ML/day": (86.4, 0), "L/s": (1000, 0)},
    "precip": {"mm": (1, 0), "in": (1 / 25.4, 0), "cm": (0.1, 0), "mm/day": (1, 0)},
    "pet": {"mm": (1, 0), "in": (1 / 25.4, 0)},
    "tmean": {"°C": (1, 0), "°F": (1.8, 32), "K": (1, 273.15)},
}
STUDIES = {
    "flow": {"target": "flow", "inputs": "precip", "models": "orelm", "transform": "log"},
    "index": {"index": "spei", "scales": 3, "pet": "pet", "models": "persistence"},
    "runoff": {"target": "flow", "inputs": "precip,pet,tmean", "models": "gr4j", "test": 12},
}
STUDIES["runoff"] |= {"model": {"gr4j": {"snow": False}}, "folds": 2}
YEARS = {"flow": 14, "index": 32, "runoff": 8}


def headed(days, rng=None):
    """The record in the first units, or in random ones."""
    columns = {}
    for name, values in days.items():
        unit = str(rng.choice(list(UNITS[name]))) if rng else next(iter(UNITS[name]))
        factor, offset = UNITS[name][unit]
        columns[f"{name} ({unit})"] = values * factor + offset
    return pd.DataFrame(columns)


def cut(days, firsts=None, lasts=None):
    """Each column from its own first day to its own last."""
    firsts, lasts = firsts or {}, lasts or {}
    columns = {n: days[n].iloc[firsts.get(n, 0) : lasts.get(n)] for n in days}
    return pd.DataFrame(columns).rename_axis("date")


def ragged(rng, days, end, most=12):
    return {name: end - int(rng.integers(most)) for name in days}


def part_and_whole(rng, days, studied):
    """The part's columns start where the study's end, or up to 90 days before."""
    lasts = ragged(rng, days, int(rng.integers(max(studied.values()) + 15, len(days))))
    firsts = {n: studied[n] - int(rng.choice([0, 0, 1, 20, 90])) for n in days}
    return headed(cut(days, firsts, lasts), rng), headed(cut(days, None, lasts))


@pytest.mark.slow
@pytest.mark.parametrize("kind", STUDIES)
def test_the_forecast_from_the_part_is_that_from_the_whole(kind, tmp_path):
    rng, days = np.random.default_rng(21), basin(YEARS[kind])
    studied = ragged(rng, days, len(days) - 410)
    old = saved(headed(cut(days, None, studied)), tmp_path / "old.csv")
    given = {"resample": "monthly", "horizon": 2, **QUICK, **STUDIES[kind]}
    folder, origins = compare(old, out=tmp_path / "out", **given).folder, set()
    for _ in range(3):
        tables = [
            printed("forecast", folder, "--model", given["models"], "--data", saved(data, path))[0]
            for data, path in zip(
                part_and_whole(rng, days, studied),
                (tmp_path / "part.csv", tmp_path / "whole.csv"),
                strict=True,
            )
        ]
        pd.testing.assert_frame_equal(*tables, rtol=1e-4)
        origins.add(tables[0].origin[0])
    assert len(origins) > 1


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("kind", ["index", "runoff"])
def test_the_joined_record_is_the_one_that_a_study_of_the_whole_reads(kind, seed):
    rng, days = np.random.default_rng(seed), basin(6)
    days = days.mask(rng.random(days.shape) < 0.01)
    steps = ["monthly"] if kind == "index" else ["monthly", "weekly", "annual", None]
    given = STUDIES[kind] | {"resample": steps[seed % len(steps)], "test": "1993-01"}
    settings = Settings.of(given | ({"first_month": 10} if given["resample"] == "annual" else {}))

    def source(data):
        (station,) = from_pandas(data, settings)
        return source_of(station, targets_of(station, settings)[0], settings)

    studied = ragged(rng, days, int(rng.integers(1700, 2000)))
    old = source(headed(cut(days, None, studied)))
    frequency = {"monthly": "MS", "weekly": "7D", "annual": "YS", None: "D"}[settings.resample]
    old = replace(old, values=old.values.asfreq(frequency), inputs=old.inputs.asfreq(frequency))
    part, whole = part_and_whole(rng, days, studied)
    joined, expected = with_data(TunedModel(old, settings, []), part)[0].source, source(whole)
    tables = [(joined.values, expected.values), (joined.inputs, expected.inputs)]
    if expected.detail.days is not None:
        tables.append((joined.detail.days, expected.detail.days))
    for found, wanted in tables:
        pd.testing.assert_frame_equal(found, wanted, rtol=1e-9, check_freq=False)
    assert (joined.measure, joined.rows_end) == (expected.measure, expected.rows_end)
