"""Mirrors result folders in MLflow. The caller's process never imports mlflow.

Every `import mlflow` loads this module as a plugin, so it must stay light.
"""

from typing import Any

SCHEME = "hydroarena"
"""The scheme under which `pyproject.toml` registers `open_store` as an MLflow tracking store."""


def open_store(store_uri: str, **_: object) -> Any:
    from hydroarena.publish.tracking.batching import store_at

    return store_at(store_uri)
