"""One day of GR4J (Perrin, Michel and Andréassian 2003), in mm.

x1 is the capacity of the production store S, x2 the exchange with groundwater, x3 the capacity of
the routing store R, and x4 the time base of the unit hydrographs in days.
"""

import numpy as np

from hydroarena_plugins.runoff.lanes import SLOTS, Lanes, equations, f, in_use


def set_up(w: Lanes) -> None:
    """Derive what `run_day` needs from the parameters, and fill the stores as airGR does."""
    w["per_x1"], w["per_x3"] = 1 / w["x1"], 1 / w["x3"]
    w["per_percolation_depth"] = 4 / 9 / w["x1"]
    t = np.minimum(np.arange(SLOTS + 1)[:, None] / w["x4"], 2)
    first = np.minimum(t, 1) ** 2.5
    second = np.where(t < 1, first / 2, 1 - (2 - t) ** 2.5 / 2)
    w["ordinates"][0::2] = 0.9 * np.diff(first, axis=0)
    w["ordinates"][1::2] = 0.1 * np.diff(second, axis=0)
    w["slots"] = min(np.ceil(2 * w["x4"].max()), SLOTS - 1)
    w["production"], w["routing"] = 0.3 * w["x1"], 0.5 * w["x3"]


@equations
def run_day(w: Lanes) -> None:
    """Advance GR4J by one day, turning `water` and `pet` into `flow`. Short loops run fastest."""
    lanes = in_use(w)

    # With s = S/x1 and t = tanh(|P - E|/x1), the store gains x1 (1 - s^2) t / (1 + s t) on a wet
    # day, and loses x1 s (2 - s) t / (1 + (1 - s) t) on a dry one.
    for j in range(lanes):
        net = w.water[j] - w.pet[j]
        # t = n/d, to 1e-8: Padé's approximant at a quarter of the argument, doubled twice.
        y = min(abs(net) * w.per_x1[j], f(13)) * f(0.25)
        yy = y * y
        n, d = y * (f(945) + yy * (f(105) + yy)), f(945) + yy * (f(420) + f(15) * yy)
        n, d = (n + n) * d, n * n + d * d
        n, d = (n + n) * d, n * n + d * d
        wet, s = net > 0, w.production[j] * w.per_x1[j]
        room = f(1) - s * s if wet else s * (s - f(2))
        gain = w.x1[j] * room * n / (d + (s if wet else f(1) - s) * n)
        w.production[j] += gain
        w.routed[j] = net - gain if wet else f(0)

    # Percolation is S (1 - (1 + z)^(-1/4)) with z = (4 S / 9 x1)^4. As z < 0.04, six terms of the
    # binomial series give it to 1e-11 S.
    for j in range(lanes):
        z = (w.production[j] * w.per_percolation_depth[j]) ** 4
        tail = f(15 / 128) - z * (f(195 / 2048) - z * (f(663 / 8192) - z * f(4641 / 65536)))
        percolation = w.production[j] * z * (f(1 / 4) - z * (f(5 / 32) - z * tail))
        w.production[j] -= percolation
        w.routed[j] += percolation

    # Nine tenths of the routed water take the first unit hydrograph, and a tenth the second.
    for k in range(2 * w.slots):
        for j in range(lanes):
            w.due[k, j] = w.due[k + 2, j] + w.ordinates[k, j] * w.routed[j]

    # The exchange x2 (R/x3)^3.5 acts on both branches. The first fills the routing store.
    for j in range(lanes):
        r = w.routing[j] * w.per_x3[j]
        exchange = w.x2[j] * r * r * r * np.sqrt(r)
        w.routing[j] = max(w.routing[j] + w.due[0, j] + exchange, f(0))
        w.flow[j] = max(w.due[1, j] + exchange, f(0))

    # The routing store releases R (1 - (1 + (R/x3)^4)^(-1/4)).
    for j in range(lanes):
        store = w.routing[j]
        w.routing[j] = store / np.sqrt(np.sqrt(f(1) + (store * w.per_x3[j]) ** 4))
        w.flow[j] += store - w.routing[j]
