"""A made-up snow-fed river with snow stations, and a quick way to study its season."""

import numpy as np
import pandas as pd

from hydroarena import compare

MELT = {4: 0.15, 5: 0.35, 6: 0.35, 7: 0.15}
QUICK = {"season": "apr-jul", "test": "2000-10", "no_tracking": True, "jobs": 1, "trials": 2}


def snow_river(last=2010, seed=0, stations=3):
    """Monthly flow (m3/s) from October 1978, and the stations' snow at the ends of Dec to May."""
    rng = np.random.default_rng(seed)
    dates = pd.date_range("1978-10", f"{last}-09", freq="MS", name="date", unit="us")
    falls = pd.Series(rng.gamma(4, 10, len(dates)), dates)
    falls = falls.where(~dates.month.isin([4, 5, 6, 7, 8, 9]), 0)
    pack = falls.groupby(dates.year + (dates.month > 9)).cumsum()
    flow = (5 + pack * dates.month.map(lambda m: MELT.get(m, 0))) * rng.lognormal(
        0, 0.1, len(dates)
    )
    snow = {f"swe_{n} (mm)": pack * rng.lognormal(n / 5, 0.08, len(dates)) for n in range(stations)}
    snow = pd.DataFrame(snow)[dates.month.isin([12, 1, 2, 3, 4, 5])]
    snow.index += pd.offsets.MonthEnd()
    return flow.rename("flow (m3/s)").to_frame().round(4), snow.round(2)


def studied(folder, flow, snow=None, **settings):
    folder.mkdir(exist_ok=True)
    flow.to_csv(folder / "river.csv")
    if snow is not None:
        snow.to_csv(folder / "snow.csv")
        settings = {"predictors": folder / "snow.csv"} | settings
    return compare(folder / "river.csv", out=folder / "study", **(QUICK | settings))


def hm3(flow):
    """Each month's volume, from its mean in m3/s."""
    flow = flow.iloc[:, 0]
    return flow * flow.index.days_in_month * 86_400 / 1e6


def volumes(monthly, first, last):
    """Each whole season's volume, by the year in which it ends."""
    months = [(first - 1 + n) % 12 + 1 for n in range((last - first) % 12 + 1)]
    inside = monthly[monthly.index.month.isin(months)]
    years = inside.index.year + (inside.index.month > last)
    return inside.groupby(years).sum(min_count=len(months)).dropna()
