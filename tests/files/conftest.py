import pytest

from pyomo_ssal import read_model


@pytest.fixture
def read(tmp_path):
    """Saves text or bytes under a name, and returns the model that is read from that file."""

    def save_and_read(name, content, **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_model(tmp_path / name, **options)

    return save_and_read
