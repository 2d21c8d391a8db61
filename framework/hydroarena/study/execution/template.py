"""Preload the libraries that most studies need. Only the fork server imports this module.

No plugin is loaded here: one that hangs, crashes or starts a thread would spoil every copy.
"""

import gc
import sys
from contextlib import suppress
from importlib import import_module

from hydroarena.study.execution.launching import limit_threads

_MODULES = (
    "hydroarena.study.execution.schedule",
    "arch.unitroot",
    "numba.np.arrayobj",
    "numba.np.linalg",
    "scipy.signal",
    "sklearn.neural_network",
    "sklearn.tree",
    "statsmodels.stats.diagnostic",
    "statsmodels.tsa.holtwinters",
)

with suppress(ValueError):
    sys.path.remove("")  # or a user's arch.py in the working folder would be run
limit_threads()
gc.disable()
for _name in _MODULES:
    with suppress(Exception):  # the work that needs it will meet the same error, and say so
        import_module(_name)
gc.freeze()  # the copies then share this memory, and never search it for cycles
gc.enable()
