import json
from contextlib import closing

import pytest
from hypothesis import settings

from h2swarm.core.errors import name_flags
from support.cases import EXACT
from support.commands import H2SWARM, Background
from support.lan import Lan, require_namespaces
from support.swarms import Lab

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _no_settings_from_outside(monkeypatch):
    for name in ("H2SWARM_SECRET", "H2SWARM_CONNECT", "H2SWARM_LOG_FORMAT"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture(autouse=True)
def _messages_as_written():
    name_flags()


@pytest.fixture
def in_python(_messages_as_written):
    """Word errors and notes as a Python program gets them: with arguments in place of flags."""
    name_flags(False)


@pytest.fixture
def start():
    """Start `h2swarm ARGUMENTS` in the background, behind an optional prefix of other words."""
    started = []

    def start(*arguments, prefix=(), **options):
        started.append(Background([*prefix, H2SWARM, *map(str, arguments)], **options))
        return started[-1]

    yield start
    for command in started:
        command.close()


@pytest.fixture
def nested_file(tmp_path):
    """Nine followers, a to i, in the paper's class."""
    path = tmp_path / "nested.json"
    path.write_text(json.dumps(EXACT["nested"]["network"]))
    return path


@pytest.fixture
def lab(start, nested_file):
    return Lab(start, nested_file)


@pytest.fixture
def lan(tmp_path):
    require_namespaces()
    with closing(Lan(tmp_path)) as lan:
        yield lan
