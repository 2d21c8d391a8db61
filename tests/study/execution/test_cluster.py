"""What a study checks and says before a Dask worker runs a job."""

import sys
from contextlib import closing

import pytest

from hydroarena import InputError
from hydroarena.study.execution.cluster import DaskWorkers, _difference
from hydroarena.study.execution.worker_process import pack
from hydroarena.study.planning.fingerprint import harness_digest, imports_of


@pytest.fixture
def helper(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "dask_helper.py").write_text("X = 1")
    yield tmp_path / "dask_helper.py"
    assert "dask_helper" not in sys.modules


def imports(body):
    exec(f"def predict():\n {body}", scope := {"__name__": "__main__"})
    return imports_of([scope["predict"]])


def test_a_missing_module_stops_a_study_only_if_the_job_could_run_on_without_it(helper):
    needed, optional = map(imports, ["import dask_helper", "try: import dask_helper\n except: 0"])
    helper.unlink()
    assert _difference((harness_digest(), needed)) is None
    assert _difference((harness_digest(), optional)) == 'no module "dask_helper"'
    assert "Hydroarena" in _difference(("other", ()))


@pytest.mark.slow
def test_it_says_that_it_waits_and_refuses_a_worker_with_another_module(helper):
    from distributed import LocalCluster

    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    expected, notes = imports("import dask_helper"), []
    with LocalCluster(n_workers=0, threads_per_worker=1, processes=False, **local) as cluster:
        study = (cluster.scheduler_address, None, [], expected, notes.append)
        with closing(DaskWorkers(*study)) as workers:
            assert workers.capacity == workers.capacity
            assert len(notes) == 1 and "has no workers" in notes[0]
            cluster.scale(1)
            assert workers.answer(workers.submit(pack(abs, -3), False)) == 3
        helper.write_text("X = 2")
        refusal = pytest.raises(InputError, match='another version of the module "dask_helper"')
        with closing(DaskWorkers(*study)) as workers, refusal:
            workers.answer(workers.submit(pack(abs, -3), False))
