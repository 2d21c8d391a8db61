"""One month of GR2M (Mouelhi, Michel, Perrin and Andréassian 2006), in mm.

x1 is the capacity of the production store, and x2 the factor by which exchange with other basins
changes the routing store, whose capacity is fixed.
"""

import numpy as np

from hydroarena_plugins.runoff.lanes import Lanes, equations, in_use

_ROUTING_CAPACITY = 60.0


def set_up(w: Lanes) -> None:
    """Set the initial stores: 30% full for production and 50% for routing, as in GR4J."""
    w["production"], w["routing"] = 0.3 * w["x1"], 0.5 * _ROUTING_CAPACITY


@equations
def run_month(w: Lanes) -> None:
    """Advance GR2M by one month, turning `water` and `pet` into `flow`."""
    for j in range(in_use(w)):
        x1, before = w.x1[j], w.production[j]
        phi, psi = np.tanh(w.water[j] / x1), np.tanh(w.pet[j] / x1)
        wetted = (before + x1 * phi) / (1 + phi * before / x1)
        dried = wetted * (1 - psi) / (1 + psi * (1 - wetted / x1))
        w.production[j] = dried / (1 + (dried / x1) ** 3) ** (1 / 3)
        excess, percolation = w.water[j] + before - wetted, dried - w.production[j]
        store = w.x2[j] * (w.routing[j] + excess + percolation)
        w.flow[j] = store * store / (store + _ROUTING_CAPACITY)
        w.routing[j] = store - w.flow[j]
