"""Libraries that only an extra brings."""

import importlib
import os

import pytest


def pretrained(module):
    """Import a library of the extra `pretrained`. Without it, skip the tests; in CI, fail them."""
    if os.environ.get("HYDROARENA_PRETRAINED"):
        return importlib.import_module(module)
    return pytest.importorskip(module)
