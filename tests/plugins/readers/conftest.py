import pytest

from hydroarena.data.load import load
from hydroarena.data.options import ReadOptions
from hydroarena_plugins.readers import hydroarena_readers


@pytest.fixture
def read(tmp_path):
    def read(content, encoding="utf-8", name="file.txt", **options):
        path = tmp_path / name
        path.write_bytes(content.encode(encoding) if isinstance(content, str) else content)
        readers = {reader.name: reader for reader in hydroarena_readers()}
        return load([path], ReadOptions(**options), readers)

    return read
