"""MLflow's SQLite store, extended so that many calls of the client can share one transaction.

MLflow opens ten database sessions for each run, and follows every metric as an object that might
change. Here the calls share a session, which inserts such rows in bulk. MLflow's own code still
checks and makes every row.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from mlflow import MlflowException
from mlflow.entities import Experiment
from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore
from sqlalchemy.orm import Session

from hydroarena.publish.tracking import SCHEME

_IN_BULK = {"metrics", "latest_metrics", "params", "tags"}
_MOST_ROWS = 5000  # about a second of work. Other programs wait only 20 s for the write lock


class BatchingStore(SqlAlchemyStore):
    """Behaves as MLflow's own store, except inside `transaction`. Use it from one thread."""

    _shared: "_SharedSession | None" = None

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Commit the block's calls together. If it fails, those not yet committed are undone.

        A block of very many rows is also committed in between, after a whole call.
        """
        usual = self.ManagedSessionMaker
        with usual(read_only=False) as session:
            self._shared = _SharedSession(session)
            self.ManagedSessionMaker = self._shared.lend
            try:
                yield
            finally:
                self.ManagedSessionMaker, self._shared = usual, None

    def get_experiment(self, experiment_id: str) -> Experiment:
        """Read an experiment only once in a transaction: MLflow asks for it for every new run."""
        known = self._shared.experiments if self._shared else {}
        if experiment_id not in known:
            known[experiment_id] = super().get_experiment(experiment_id)
        return known[experiment_id]


class _SharedSession:
    """Stands in for each session that MLflow would open, and leaves the commit to its owner."""

    def __init__(self, session: Session) -> None:
        self._session, self._depth, self._rows = session, 0, 0
        self.experiments: dict[str, Experiment] = {}

    def __getattr__(self, name: str) -> Any:
        return getattr(self._session, name)

    @contextmanager
    def lend(self, read_only: bool = True) -> Iterator["_SharedSession"]:
        self._depth += 1
        try:
            yield self
            self._session.flush()
        finally:
            self._depth -= 1
            if not self._depth:  # the next call must read afresh, as it would in a new session
                self._session.expunge_all()
        if not self._depth and self._rows >= _MOST_ROWS:
            self._session.commit()
            self._rows = 0

    def commit(self) -> None:
        self._session.flush()

    def rollback(self) -> None:
        """Fail the transaction. MLflow would carry on, unaware that earlier calls were undone."""
        raise MlflowException("The database refused a row.")

    def add_all(self, instances: Iterable[Any]) -> None:
        rows = list(instances)
        if all(row.__tablename__ in _IN_BULK for row in rows):
            self._session.flush()  # the rows may refer to a run that is not yet written
            self._session.bulk_save_objects(rows)
            self._rows += len(rows)
        else:
            self._session.add_all(rows)


@cache
def store_at(uri: str) -> BatchingStore:
    """Open `hydroarena:///FILE`, which is the database `sqlite:///FILE`."""
    # The root is never used: Hydroarena gives each experiment its folder of artifacts.
    return BatchingStore(f"sqlite{uri.removeprefix(SCHEME)}", "./mlruns")
