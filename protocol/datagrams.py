"""What gossiping followers send each other, and its bytes. docs/protocol.md describes both.

    "HG" | version (1 byte) | CRC-32 of the body (4 bytes, big-endian) | body

The body is a msgpack array: the datagram's kind, then its fields in the order written here. With a
secret, the transport seals all of that. Nothing is believed before it has passed `decode`.
"""

import struct
import zlib
from collections.abc import Sequence
from functools import cache
from math import hypot
from typing import Annotated, TypeAlias

import msgspec
from msgspec import Meta, Struct

from .codec import BadFrame, OtherVersion
from .messages import MAX_INTEGER, Terms

VERSION = 1
MAX_DATAGRAM = 1_200
"""Bytes, when sealed. No path that carries IPv6 has to split so few."""
SEAL = 40
"""The bytes that sealing adds."""
MAX_SLOTS = 128
MAX_NAME = 32
"""Bytes of UTF-8."""
LARGEST = 1e30
"""No number is larger, so that no sum or product of a few overflows."""
LARGEST_CURRENT = 1e12

_MAGIC = b"HG"
_HEADER = struct.Struct(">2sBI")

Counter: TypeAlias = Annotated[int, Meta(ge=0, le=MAX_INTEGER)]
Positive: TypeAlias = Annotated[float, Meta(gt=0, le=LARGEST)]
Amount: TypeAlias = Annotated[float, Meta(ge=0, le=LARGEST)]
Coordinate: TypeAlias = Annotated[float, Meta(ge=-LARGEST, le=LARGEST)]
Position: TypeAlias = tuple[Coordinate, Coordinate, Coordinate]


class Datagram(Struct, frozen=True, array_like=True, forbid_unknown_fields=True, gc=False):
    """The fields that every datagram begins with."""

    sender: Annotated[str, Meta(min_length=1, max_length=MAX_NAME)]
    counter: Counter
    """Starts at random, and rises by one with each of the sender's exchanges."""
    echo: Counter | None
    """The receiver's latest counter. It proves both directions, and that this is no replay."""
    position: Position | None


class Hello(Datagram, frozen=True, tag=0):
    """To those who are not neighbours yet."""

    terms: Terms
    offer: Positive | None
    """The mean weight of the sender's edges."""


class Norton(Datagram, frozen=True, tag=1):
    """To a neighbour: what the network looks like from the sender, without that neighbour."""

    weight: Positive
    ceiling: Positive | None
    """The most that the sender's control loop can bear on one edge."""
    age: Amount | None
    """Of the sender's latest word from a leader, in seconds. None while it is parked."""
    conductance: Amount
    currents: bytes


class Goodbye(Datagram, frozen=True, tag=2):
    """The sender has dropped the edge."""


_ENCODER = msgspec.msgpack.Encoder()
_DECODER = msgspec.msgpack.Decoder(Hello | Norton | Goodbye)


def encode(datagram: Datagram) -> bytes:
    body = _ENCODER.encode(datagram)
    return _HEADER.pack(_MAGIC, VERSION, zlib.crc32(body)) + body


def decode(data: bytes) -> Datagram:
    """The datagram in some bytes, each field in its range. Raises nothing but `BadFrame`."""
    if not _HEADER.size <= len(data) <= MAX_DATAGRAM - SEAL:
        raise BadFrame("no header, or too long")
    (magic, version, checksum), body = _HEADER.unpack_from(data), data[_HEADER.size :]
    if magic != _MAGIC or checksum != zlib.crc32(body):
        raise BadFrame("wrong header or checksum")
    if version != VERSION:
        raise OtherVersion(version)
    try:
        datagram: Datagram = _DECODER.decode(body)
    except (msgspec.DecodeError, UnicodeError) as error:
        raise BadFrame("no known datagram, or a field out of range") from error
    return datagram


def pack_currents(currents: Sequence[float]) -> bytes:
    return _doubles(len(currents)).pack(*currents)


def unpack_currents(data: bytes, slots: int) -> tuple[float, ...] | None:
    """None unless they are one for each slot, and all in range."""
    if len(data) != 8 * slots:
        return None
    currents = _doubles(slots).unpack(data)
    return currents if hypot(*currents) <= LARGEST_CURRENT else None


@cache
def _doubles(count: int) -> struct.Struct:
    return struct.Struct(f"<{count}d")
