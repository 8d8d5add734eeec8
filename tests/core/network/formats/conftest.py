import logging

import pytest

from h2swarm.core.errors import InputError
from h2swarm.core.network.formats.reading import read


@pytest.fixture
def opened(tmp_path):
    """Save text or bytes under a name, and read that file."""

    def opened(content, name="network.csv", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read(path, **options)

    return opened


@pytest.fixture
def refusal(opened):
    """The message with which such a file is refused."""

    def refusal(content, name="network.csv", **options):
        with pytest.raises(InputError) as caught:
            opened(content, name, **options)
        return str(caught.value)

    return refusal


@pytest.fixture
def notes(caplog, monkeypatch):
    """A function that gives the notes so far, as one text."""
    monkeypatch.setattr(logging.getLogger("h2swarm"), "propagate", True)
    return lambda: "\n".join(caplog.messages)
