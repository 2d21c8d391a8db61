"""Which store is used, and how it is shown."""

import pytest

from hydroarena.publish.tracking.address import Address


def test_the_setting_wins_over_the_variable_and_that_over_the_local_store(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert Address.of(None).database == tmp_path.resolve() / "results/mlflow/mlflow.db"
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "sqlite:///variable.db")
    assert Address.of(None).database.name == "variable.db"
    assert Address.of("sqlite:///given.db").database.name == "given.db"


@pytest.mark.parametrize(
    "uri",
    [
        "http://ana:hunter2@127.0.0.1:5000",
        "postgresql+psycopg2://ana:hunter2/x@y@127.0.0.1/runs",
        "mysql://127.0.0.1/runs?password=hunter2",
        "ana:hunter2@127.0.0.1",
    ],
)
def test_no_password_is_shown(uri):
    address = Address.of(uri)
    shown = f"{address!r} {address.shown} {address.redacted(f'{uri} has the bad port hunter2')}"
    assert "hunter2" not in shown
    assert "127.0.0.1" in address.shown
