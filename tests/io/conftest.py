import pytest

import chromip


@pytest.fixture
def read(tmp_path):
    def from_content(content, name="graph.txt", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return chromip.read(tmp_path / name, **options)

    return from_content
