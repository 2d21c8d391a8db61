"""Imports the libraries of a report's diagnostics while the jobs run, not after the last one."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module

from hydroarena.evaluation.outcome import Outcome
from hydroarena.publish.report.document import MOST_IN_FULL
from hydroarena.study.execution.schedule import JobDone

_LIBRARIES = ("statsmodels.tsa.stattools", "statsmodels.stats.diagnostic", "arch.unitroot")


@contextmanager
def preloading(done: JobDone, tasks: int) -> Iterator[JobDone]:
    """It starts at the first computed job: a study that reuses all its jobs keeps its report."""
    loader = threading.Thread(target=_load, daemon=True)

    def watched(outcome: Outcome, cached: bool) -> None:
        if not cached and loader.ident is None and tasks <= MOST_IN_FULL:
            loader.start()
        done(outcome, cached)

    yield watched
    if loader.ident is not None:
        loader.join()


def _load() -> None:
    with suppress(Exception):  # the report will meet the same error
        for library in _LIBRARIES:
            import_module(library)
