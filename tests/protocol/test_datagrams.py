import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import fields

from h2swarm.protocol import datagrams as d
from h2swarm.protocol.codec import BadFrame
from support.cases import ROOT

LARGEST = d.Norton(
    "n" * d.MAX_NAME, 2**53, 2**53, (0.1, 0.2, 0.3), 0.1, 0.1, 0.1, 0.1, bytes(8 * d.MAX_SLOTS)
)


def test_the_largest_datagram_fits_when_sealed():
    assert d.decode(d.encode(LARGEST)) == LARGEST
    assert len(d.encode(LARGEST)) + d.SEAL <= 1_200


@given(st.data())
def test_any_flipped_bit_or_lost_tail_is_caught(data):
    damaged = bytearray(d.encode(LARGEST))
    place = data.draw(st.integers(0, 20) | st.integers(0, len(damaged) - 1))
    truncated = damaged[:place]
    damaged[place] ^= 1 << data.draw(st.integers(0, 7))
    for bad in (damaged, truncated):
        with pytest.raises(BadFrame):
            d.decode(bytes(bad))


def test_the_manual_has_the_bytes_of_a_datagram_and_every_field():
    manual = (ROOT / "docs" / "protocol.md").read_text()
    assert d.encode(d.Goodbye("a", 7, 9, None)).hex(" ") in manual
    for kind in (d.Hello, d.Norton):
        start = f"| `{kind.__name__}`, {kind.__struct_config__.tag} |"
        (row,) = (line for line in manual.splitlines() if line.startswith(start))
        listed = [entry.split(":")[0].strip(" `") for entry in row.split("|")[2].split(", ")]
        assert listed == [field.name for field in fields(kind)[4:]]
