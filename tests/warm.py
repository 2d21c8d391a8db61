"""Starts the workers of this process's studies as copies of one that has imported the libraries.

A test's study is small, so importing them anew in each worker would take most of its time. The
workers are still processes of their own. Commands that `records.hydroarena` runs start theirs as
a user's would.
"""

import multiprocessing
import os

from hydroarena.publish.tracking.process import set_defaults
from hydroarena.study.execution import launching

PRELOADED = [
    "hydroarena.api",
    "hydroarena.publish.tracking.mirror",
    "mlflow.pyfunc",
    "mlflow.store.tracking.sqlalchemy_store",
    "numba",
    "optuna",
    "scipy.optimize",
    "scipy.signal",
    "scipy.stats",
    "sklearn.tree",
]

if "forkserver" in multiprocessing.get_all_start_methods():

    class WarmProcess(multiprocessing.context.ForkServerProcess):
        def start(self):
            self.environment = dict(os.environ)
            super().start()

        def run(self):
            os.environ.clear()
            os.environ |= self.environment
            super().run()


def warm_workers():
    if "forkserver" in multiprocessing.get_all_start_methods():
        set_defaults()
        multiprocessing.set_forkserver_preload(PRELOADED)
        launching.SpawnProcess = WarmProcess
