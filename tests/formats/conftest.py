import pytest

from mbsim.errors import InputError
from mbsim.formats import load_scenario


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Write text or bytes in an empty working folder, and return the file's name."""
    monkeypatch.chdir(tmp_path)

    def write_file(content, name="file.yaml"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return name

    return write_file


@pytest.fixture
def refusal():
    """Return the message with which a file is refused."""

    def message(source, overrides=None):
        with pytest.raises(InputError) as caught:
            load_scenario(source, overrides)
        assert str(caught.value).isprintable()
        return str(caught.value)

    return message
