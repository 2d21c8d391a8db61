import os
from pathlib import Path

import pytest
from hypothesis import settings

os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
os.environ.pop("MLFLOW_TRACKING_URI", None)
for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "NUMBA_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _warm_workers():
    from warm import warm_workers

    warm_workers()


@pytest.fixture(scope="session")
def shared():
    """The folder that holds `data/` and `reference/`, for tests marked `reference`."""
    folder = os.environ.get("HYDROARENA_REFERENCE")
    if not folder:
        pytest.skip("HYDROARENA_REFERENCE is not set")
    return Path(folder).resolve()
