from contextlib import closing

import pytest

from support.lan import Lan, require_namespaces


@pytest.fixture
def lan(tmp_path):
    require_namespaces()
    with closing(Lan(tmp_path)) as lan:
        yield lan
