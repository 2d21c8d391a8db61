"""The URI of an MLflow store, and how to print it without its password."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self
from urllib.parse import unquote

from hydroarena.errors import InputError

LOCAL_DATABASE = Path("results", "mlflow", "mlflow.db")
_SQLITE = "sqlite:///"
_SECRET_VARIABLES = ("MLFLOW_TRACKING_PASSWORD", "MLFLOW_TRACKING_TOKEN")


@dataclass(frozen=True)
class Address:
    uri: str = field(repr=False)
    database: Path | None = None
    """The database file, if the store is SQLite."""

    @classmethod
    def of(cls, given: str | None) -> Self:
        """Use the given URI, or else MLFLOW_TRACKING_URI, or else the working folder's store."""
        uri = (given or os.environ.get("MLFLOW_TRACKING_URI", "")).strip()
        if not uri:
            return cls(f"{_SQLITE}{LOCAL_DATABASE.as_posix()}", LOCAL_DATABASE.resolve())
        if uri.startswith(_SQLITE) and "?" not in uri:
            return cls(uri, Path(uri.removeprefix(_SQLITE)).expanduser().resolve())
        return cls(uri)

    @property
    def is_server(self) -> bool:
        return self.uri.lower().startswith(("http://", "https://"))

    @property
    def shown(self) -> str:
        """The URI without its user, password and query."""
        return re.sub(r"^([\w+]+://)?.*@", r"\1", self.uri, flags=re.DOTALL).partition("?")[0]

    def redacted(self, text: str) -> str:
        login = re.match(r"(?:[\w+]+://)?[^:]*:(.*)@", self.uri, re.DOTALL)
        password = login[1] if login else ""
        # A parser that stumbles over a password's own "@" or "/" quotes only a piece of it.
        secrets = [password, unquote(password), *re.split(r"[@/:?#]", password)]
        secrets += re.findall(r"(?i)[?&]\w*(?:pass|pwd|token|secret|key)\w*=([^&]+)", self.uri)
        secrets += [os.environ.get(name, "") for name in _SECRET_VARIABLES]
        text = text.replace(self.uri, self.shown)
        for secret in sorted(filter(None, secrets), key=len, reverse=True):
            text = text.replace(secret, "***")
        return text

    def require_tracked(self) -> None:
        if self.database and not self.database.is_file():
            raise InputError(
                f"Nothing is tracked yet in {self.database}. Run a study first, such as "
                "hydroarena demo, or go to the folder where you ran one."
            )

    def runs_page(self, experiment_id: str, view: str | None) -> str:
        """Return the URL of the table of runs.

        Without its query, MLflow opens its language-model pages.
        """
        page = f"#/experiments/{experiment_id}/runs?workflowType=machine_learning"
        page += f"&viewStateShareKey={view}" if view else ""
        return f"{self.shown.rstrip('/')}/{page}"
