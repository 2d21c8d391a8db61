"""Degree-day snow in three bands of equal area, whose temperatures differ by a fitted amount.

In each band, with W the degrees above `freezing`, precipitation is all snow below W = -2 and all
rain above W = 2. Melt is `melt` x W x the share of the band under snow. That share grows with the
pack from an eighth to one, which it reaches at a depth of `full_cover`.
"""

from hydroarena_plugins.runoff.lanes import BANDS, LANES, Lanes, equations, f


def set_up(w: Lanes) -> None:
    """Derive what `melt_snow` needs from the parameters."""
    w["per_full_cover"], w["band_share"] = 7 / 8 / w["full_cover"], 1 / BANDS


@equations
def melt_snow(w: Lanes) -> None:
    """Turn the day's precipitation into `water`: its rain, and the melt."""
    for j in range(LANES):
        released = f(0)
        for band in range(BANDS):
            warmth = w.tmean[j] - w.freezing[j] + w.relief[j] * f(band - BANDS // 2)
            snowfall = w.precip[j] * min(max(f(0.5) - f(0.25) * warmth, f(0)), f(1))
            pack = w.pack[band, j] + snowfall
            cover = min(f(0.125) + pack * w.per_full_cover[j], f(1))
            melt = min(w.melt[j] * max(warmth, f(0)) * cover, pack)
            w.pack[band, j] = pack - melt
            released += melt - snowfall
        w.water[j] = w.precip[j] + released * w.band_share[j]
