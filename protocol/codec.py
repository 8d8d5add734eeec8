"""Messages as bytes. Nothing that arrives is believed before it has passed `decode`.

    "H2" | version (1 byte) | CRC-32 of version and body (4 bytes, big-endian) | body

The body is the msgpack array `[name, fields]`. The header is the same in every version, so that
two versions can tell each other from noise.
"""

import zlib
from typing import Any

import msgpack
from msgspec import convert
from msgspec.structs import astuple

from .messages import MESSAGES, Assign, Change, Message, Record

VERSION = 1
MAX_FRAME = 64 * 2**20

_MAGIC = b"H2"
_HEADER = 7
_KINDS = {kind.__name__: kind for kind in MESSAGES}
_PACKER = msgpack.Packer(default=astuple)
_WITH_DEFAULTS = Assign, Change
"""Some of their parts have defaults, with which msgspec would fill up a short array."""


class BadFrame(Exception):
    """The bytes are not a message of this protocol."""


class OtherVersion(BadFrame):
    """The frame is whole, and from another version of the protocol."""

    def __init__(self, version: int) -> None:
        super().__init__(f"protocol version {version}")
        self.version = version


def encode(message: Message) -> bytes:
    return frame(_PACKER.pack((type(message).__name__, astuple(message))))


def frame(body: bytes, version: int = VERSION) -> bytes:
    """Put the header before a body."""
    mark = bytes([version])
    return _MAGIC + mark + zlib.crc32(body, zlib.crc32(mark)).to_bytes(4, "big") + body


def decode(data: bytes) -> Message:
    """The message in a frame, each field of its declared type. Raises nothing but `BadFrame`."""
    if not _HEADER <= len(data) <= MAX_FRAME or data[:2] != _MAGIC:
        raise BadFrame("no header, or too long")
    body = data[_HEADER:]
    if zlib.crc32(body, zlib.crc32(data[2:3])).to_bytes(4, "big") != data[3:_HEADER]:
        raise BadFrame("wrong checksum")
    if data[2] != VERSION:
        raise OtherVersion(data[2])
    try:
        name, fields = msgpack.unpackb(body)
        message = convert(fields, _KINDS[name])
    except Exception as error:  # msgpack's errors share no base class
        raise BadFrame("no known message, or a field of the wrong type") from error
    if isinstance(message, _WITH_DEFAULTS) and not _is_whole(message, fields):
        raise BadFrame("a record lacks fields")
    return message


def _is_whole(value: object, sent: Any) -> bool:
    """Whether every field within a decoded value came from what was sent."""
    parts = astuple(value) if isinstance(value, Record) else value
    if not isinstance(parts, tuple):
        return True
    return len(parts) == len(sent) and all(map(_is_whole, parts, sent))
