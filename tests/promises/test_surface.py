"""Whatever a release offered to programs is still offered."""

import pytest

from support.cases import ROOT
from support.surface import surface

RELEASES = sorted((ROOT / "tests/samples/surface").glob("release-*.txt"))


@pytest.mark.parametrize("record", RELEASES, ids=lambda path: path.stem)
def test_every_name_argument_flag_and_key_of_a_release_remains(record):
    assert sorted(set(record.read_text().splitlines()) - surface()) == []
