"""Messages as bytes. Nothing that arrives is believed before it has passed `decode`.

    "H2" | version (1 byte) | CRC-32 of version and body (4 bytes, big-endian) | body

The body is the msgpack array `[name, fields]`. The header is the same in every version, so that
two versions can tell each other from noise.
"""

import dataclasses
import zlib
from collections.abc import Callable
from functools import cache
from operator import attrgetter, call
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin

import msgpack

from .messages import MESSAGES, Message

VERSION = 1
MAX_FRAME = 64 * 2**20
MAX_INTEGER = 2**53
"""Every language holds it, and there is room to count on from it."""

_MAGIC = b"H2"
_HEADER = 7

_Reader = Callable[[Any], Any]


class BadFrame(Exception):
    """The bytes are not a message of this protocol."""


class OtherVersion(BadFrame):
    """The frame is whole, and from another version of the protocol."""

    def __init__(self, version: int) -> None:
        super().__init__(f"protocol version {version}")
        self.version = version


def encode(message: Message) -> bytes:
    return frame(_PACKER.pack((type(message).__name__, _fields(message))))


def frame(body: bytes, version: int = VERSION) -> bytes:
    """Put the header before a body."""
    mark = version.to_bytes()
    return _MAGIC + mark + zlib.crc32(body, zlib.crc32(mark)).to_bytes(4) + body


def decode(data: bytes) -> Message:
    """The message in a frame, each field of its declared type. Raises nothing but `BadFrame`."""
    if not _HEADER <= len(data) <= MAX_FRAME or data[:2] != _MAGIC:
        raise BadFrame("no header, or too long")
    body = data[_HEADER:]
    if zlib.crc32(body, zlib.crc32(data[2:3])).to_bytes(4) != data[3:_HEADER]:
        raise BadFrame("wrong checksum")
    if data[2] != VERSION:
        raise OtherVersion(data[2])
    try:
        name, fields = msgpack.unpackb(body, use_list=False)
        read = _READERS[name]
    except Exception as error:  # msgpack's errors share no base class
        raise BadFrame("no known message") from error
    message: Message = read(fields)
    return message


def _fields(record: Any) -> Any:
    return _getter(type(record))(record)  # type: ignore[arg-type]


@cache
def _getter(record: Any) -> Callable[[Any], Any]:
    return attrgetter(*(field.name for field in dataclasses.fields(record)))


def _reader(annotation: Any) -> _Reader:
    """Build, once, the function that checks an unpacked value against an annotation."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Literal:
        return _choice(arguments)
    if origin in (Union, UnionType):
        (read,) = (_reader(argument) for argument in arguments if argument is not NoneType)
        return lambda value: None if value is None else read(value)
    if origin is tuple:
        return _sequence(arguments[0])
    if dataclasses.is_dataclass(annotation):
        return _record(annotation)
    return _scalar(annotation)


def _scalar(kind: Any) -> _Reader:
    def read(value: Any) -> Any:
        if type(value) is kind and not (isinstance(value, int) and abs(value) > MAX_INTEGER):
            return value
        if kind is float and type(value) is int:  # some languages pack 1.0 as 1
            return float(value)
        raise BadFrame(f"expected {kind.__name__}")

    return read


def _choice(choices: tuple[str, ...]) -> _Reader:
    def read(value: Any) -> Any:
        if value not in choices:
            raise BadFrame(f"expected one of {choices}")
        return value

    return read


def _sequence(item: Any) -> _Reader:
    read_item, plain = _reader(item), {item}

    def read(value: Any) -> Any:
        if type(value) is not tuple:
            raise BadFrame("expected an array")
        return value if plain.issuperset(map(type, value)) else tuple(map(read_item, value))

    return read


def _record(record: Any) -> _Reader:
    readers = [_reader(field.type) for field in dataclasses.fields(record)]

    def read(value: Any) -> Any:
        if type(value) is not tuple or len(value) != len(readers):
            raise BadFrame(f"expected the {len(readers)} fields of {record.__name__}")
        return record(*map(call, readers, value))

    return read


_PACKER = msgpack.Packer(default=_fields)
_READERS = {message.__name__: _record(message) for message in MESSAGES}
