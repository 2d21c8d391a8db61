from pathlib import Path

import pytest

from hydroarena.data.load import load
from hydroarena.data.options import ReadOptions


@pytest.fixture
def read(tmp_path):
    """The stations of a file with this content. Any warning is an error."""

    def read(content, name="flow.csv", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load([path], ReadOptions(**options), {})

    return read


def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.is_relative_to(Path(__file__).parent):
            item.add_marker(pytest.mark.filterwarnings("error"))
