"""A year of the monthly routine on 12 stations, checked by a plain calculation."""

from statistics import NormalDist
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from hydroarena import compare, verify
from newer_data import QUICK, printed, saved
from records import river

pytestmark = pytest.mark.slow

STUDIED = 180  # 1970 to 1984
TRUTH = pd.DataFrame({f"{n:03d}": (1 + n) * river(STUDIED + 13, seed=n) for n in range(12)})
LATE, REVISED = "004", "007"
LEVELS = [0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4]
LEVELS += [0.5, *(round(1 - level, 3) for level in reversed(LEVELS))]
KEYS = ["series", "origin", "date"]


def long(table):
    return table.stack().dropna().rename("flow (m3/s)").rename_axis(["date", "station"])


def delivery(month):
    """One station misses April, and another's June is provisional until September."""
    rows = TRUTH.iloc[STUDIED + month - 1 : STUDIED + month].copy()
    if month == 4:
        rows[LATE] = np.nan
    if month == 5:
        rows = pd.concat([TRUTH.loc["1985-04":"1985-04", [LATE]], rows])
    if month == 6:
        rows[REVISED] *= 1.2
    if month == 9:
        rows = pd.concat([TRUTH.loc["1985-06":"1985-06", [REVISED]], rows])
    return long(rows)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def year(tmp_path_factory):
    folder = tmp_path_factory.mktemp("year")
    old = saved(long(TRUTH[:STUDIED]), folder / "old.csv")
    given = {"models": "par", "transform": "log", "horizon": 2, "station_column": "station"}
    study, archive = compare(old, out=folder / "out", **given, **QUICK).folder, folder / "archive"
    command = ("forecast", study, "--model", "par", "--quantiles", ",".join(map(str, LEVELS)))
    tables, messages, kept = {}, {}, {}
    for month in range(1, 13):
        newer = saved(delivery(month), folder / f"{month}.csv")
        tables[month], messages[month] = printed(*command, "--data", newer, "--archive", archive)
        now = contents(archive)
        assert kept.items() <= now.items()  # nothing that was archived has changed
        kept = now
        if month == 7:
            again, messages["again"] = printed(*command, "--data", newer, "--archive", archive)
            pd.testing.assert_frame_equal(again, tables[7])
            assert contents(archive) == kept
    january = saved(long(TRUTH[-1:]), folder / "january.csv")
    return SimpleNamespace(**locals())


def plain_crps(quantiles, observed):
    """The integral of the squared gap between the forecast's distribution and the observed step."""
    scores = [NormalDist().inv_cdf(level) for level in LEVELS]
    x = np.linspace(min(quantiles[0], observed), max(quantiles[-1], observed), 20_001)
    grid = np.linspace(scores[0], scores[-1], 401)
    chances = [NormalDist().cdf(score) for score in grid]
    below = np.interp(x, np.interp(grid, scores, quantiles), chances, 0, 1)
    return np.mean((below - (x >= observed)) ** 2) * (x[-1] - x[0])


def test_next_month_needs_only_next_months_file(year):
    whole = saved(long(TRUTH[:-1]), year.folder / "whole.csv")
    pd.testing.assert_frame_equal(year.tables[12], printed(*year.command, "--data", whole)[0])


def test_the_late_station_is_stale_for_one_month(year):
    stale = {month: set(table.series[table.stale]) for month, table in year.tables.items()}
    assert stale == {month: {LATE} if month == 4 else set() for month in range(1, 13)}
    assert "11 outlooks and 11 new" in year.messages[4] and "nothing was" in year.messages["again"]


def test_the_revised_month_is_kept_beside_its_first_value(year):
    files = sorted(year.archive.glob("issues/*/observations.csv"))
    rows = pd.concat(pd.read_csv(file, dtype={"series": str}) for file in files)
    june, final = (
        rows[(rows.series == REVISED) & (rows.date == "1985-06-01")],
        TRUTH[REVISED]["1985-06-01"],
    )
    assert list(june.value) == pytest.approx([1.2 * final, final])
    assert len(rows) == 12 * 12 + 1 and f"record of {REVISED} for 1985-06" in year.messages[9]


def test_verify_equals_a_plain_calculation(year):
    issued = pd.concat(year.tables.values()).drop_duplicates(KEYS)
    issued = issued[issued.date <= "1986-01-01"].sort_values(KEYS, ignore_index=True)
    observed = np.array([TRUTH.at[pd.Timestamp(r.date), r.series] for r in issued.itertuples()])
    quantiles = issued[[f"q{level:g}" for level in LEVELS]].to_numpy()
    known = TRUTH.copy()

    def climatology(row):
        """The mean of that calendar month, in the record as it was known at the time."""
        past = known[row.series][: row.origin]
        return past[past.index.month == pd.Timestamp(row.date).month].mean()

    plain = issued.assign(
        observed=observed,
        error=issued.forecast - observed,
        usual=[climatology(row) for row in issued.itertuples()],
        inside=(issued.lower <= observed) & (observed <= issued.upper),
        crps=[plain_crps(*pair) for pair in zip(quantiles, observed, strict=True)],
    )
    rows, said = printed("verify", year.archive, "--data", year.january)
    assert len(rows) == 12 * (12 + 11) - 2 and "left out: 12 of 286" in said
    pd.testing.assert_frame_equal(rows[KEYS], plain[KEYS])
    for name in ("observed", "forecast", "lower", "upper", "inside"):
        np.testing.assert_allclose(rows[name], plain[name], 1e-9)
    np.testing.assert_allclose(rows.climatology, plain.usual, 1e-9)
    np.testing.assert_allclose(rows.crps, plain.crps, 0.005)

    scores = verify(year.archive, year.january).scores.set_index(["series", "horizon"])
    plain["reference"] = rows.climatology_crps
    for key, own in plain.groupby(["series", "horizon"]):
        found, rmse = scores.loc[key], np.sqrt(np.mean(own.error**2))
        skill = 1 - rmse / np.sqrt(np.mean((own.usual - own.observed) ** 2))
        expected = [len(own), rmse, skill, own.error.mean(), own.inside.mean()]
        assert list(found[["n", "rmse", "skill", "bias", "coverage"]]) == pytest.approx(expected)
        assert found.crpss == pytest.approx(1 - own.crps.mean() / own.reference.mean(), abs=0.005)
    first = plain[plain.horizon == 1]
    pooled = scores.loc["all stations", 1]
    assert (pooled.n, pooled.dates, pooled.coverage) == (143, 12, first.inside.mean())
    below = [
        np.mean(first.observed < first[f"q{n / 20:g}"]) - n / 20 for n in (1, 2, 3, 4, 5, 6, 8, 10)
    ]
    assert np.abs(below).max() <= pooled.reliability_gap + 1e-9 < 0.2


def test_the_archived_reference_is_climatologys_own_forecast(year):
    more = ("--model", "climatology", "--quantiles", "0.1,0.9", "--data", year.folder / "1.csv")
    expected, _ = printed("forecast", year.study, *more)
    kept = pd.read_csv(year.archive / "issues/000001/climatology.csv")
    np.testing.assert_allclose(kept[["q0.1", "q0.9"]], expected[["q0.1", "q0.9"]])
    rows = verify(year.archive).forecasts
    first = rows[(rows.origin == "1985-01-01") & (rows.horizon == 1)].iloc[0]
    quantiles = kept[[f"q{level:g}" for level in LEVELS]].to_numpy()[0]
    assert first.climatology_crps == pytest.approx(plain_crps(quantiles, first.observed), 0.005)


def test_the_page_shows_each_station_and_lead_time(year):
    page = year.folder / "verify.html"
    printed("verify", year.archive, "--data", year.january, "--out", page)
    text = page.read_text("utf-8")
    assert all(f"{name}, 1 month ahead" in text for name in TRUTH) and "2 months ahead" in text
    assert "274 forecasts of flow (m3/s) at 12 stations, for 1985-02 to 1986-01." in text
