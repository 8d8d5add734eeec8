import pytest

from support.swarms import Lab


@pytest.fixture
def lab(start, nested_file):
    return Lab(start, nested_file)
