"""Refuses a store of another MLflow version, before MLflow can change or half fill it."""

import re
from pathlib import Path

from hydroarena.errors import InputError
from hydroarena.publish.formats import command_line
from hydroarena.publish.tracking.address import Address

OLDEST_SERVER = 3  # the first with logged models


def check_database(address: Address, uri: str) -> None:
    """Refuse a database of another MLflow version, which MLflow would migrate without asking."""
    import mlflow.store.db_migrations
    import sqlalchemy
    from alembic.migration import MigrationContext
    from alembic.script import ScriptDirectory

    with sqlalchemy.create_engine(uri, poolclass=sqlalchemy.NullPool).connect() as connection:
        tables = sqlalchemy.inspect(connection).get_table_names()
        revision = MigrationContext.configure(connection).get_current_revision()
    if "experiments" not in tables:
        if tables and address.database:
            raise InputError("That database is not MLflow's. Name another with --tracking-uri.")
        return
    scripts = ScriptDirectory(str(Path(mlflow.store.db_migrations.__file__).parent))
    if revision == scripts.get_current_head():
        return
    if revision not in (None, *(script.revision for script in scripts.walk_revisions())):
        raise InputError(
            f"The database is from a newer MLflow than {mlflow.__version__}. Upgrade MLflow, or "
            "name another store with --tracking-uri."
        )
    whole = address.uri if address.uri == address.shown else "YOUR_DATABASE_URI"
    target = f"sqlite:///{address.database}" if address.database else whole
    raise InputError(
        "The database is from an older MLflow, and was left as it is. Name another with "
        "--tracking-uri. Or, if no older MLflow needs it, back it up and run: "
        + command_line("mlflow", "db", "upgrade", target)
    )


def check_server(address: Address) -> None:
    """Refuse a server that runs too old an MLflow.

    One behind a proxy may not tell, and is accepted.
    """
    from mlflow.utils.credentials import get_default_host_creds
    from mlflow.utils.rest_utils import http_request

    login = get_default_host_creds(address.uri)
    answer = http_request(login, "/version", "GET", max_retries=0, raise_on_status=False)
    version = re.fullmatch(r"(\d+)\.\d+[\w.]*", answer.text.strip())
    if answer.ok and version and int(version[1]) < OLDEST_SERVER:
        raise InputError(
            f"The server runs MLflow {version[0]}, and Hydroarena needs MLflow {OLDEST_SERVER} or "
            "later. Upgrade the server, or name another store with --tracking-uri."
        )
