import pickle
from contextlib import suppress
from types import UnionType
from typing import Literal, get_args, get_origin

import msgpack
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import astuple, fields

from h2swarm.protocol import codec
from h2swarm.protocol import messages as m
from support.cases import ROOT

SCALARS = {
    m.Int: st.integers(-m.MAX_INTEGER, m.MAX_INTEGER),
    float: st.floats(allow_nan=False),
    str: st.text(max_size=5),
    bytes: st.binary(max_size=3),
    bool: st.booleans(),
    type(None): st.none(),
}


def is_record(kind):
    return isinstance(kind, type) and issubclass(kind, m.Record)


def values_of(kind):
    origin, arguments = get_origin(kind), get_args(kind)
    if origin is Literal:
        return st.sampled_from(arguments)
    if origin is UnionType:
        return st.one_of(*map(values_of, arguments))
    if origin is tuple:
        return st.lists(values_of(arguments[0]), max_size=2).map(tuple)
    if is_record(kind):
        return st.builds(kind, *(values_of(field.type) for field in fields(kind)))
    return SCALARS[kind]


messages = st.one_of(*map(values_of, m.MESSAGES))
anything = st.recursive(
    st.one_of(*SCALARS.values()),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.text(max_size=2), inner),
    max_leaves=6,
)


@given(messages)
@settings(max_examples=300)
def test_a_message_comes_back_as_it_was_sent(message):
    assert codec.decode(codec.encode(message)) == message


@given(messages, st.data())
def test_any_flipped_bit_or_lost_tail_is_caught(message, data):
    frame = bytearray(codec.encode(message))
    place = data.draw(st.integers(0, len(frame) - 1))
    truncated = frame[:place]
    frame[place] ^= 1 << data.draw(st.integers(0, 7))
    for damaged in (frame, truncated):
        with pytest.raises(codec.BadFrame) as caught:
            codec.decode(bytes(damaged))
        assert not isinstance(caught.value, codec.OtherVersion)


@given(st.binary(max_size=60))
@settings(max_examples=1_000)
def test_random_bytes_are_refused_even_behind_a_right_header(noise):
    for frame in (noise, codec.frame(noise)):
        with pytest.raises(codec.BadFrame):
            codec.decode(frame)


@given(messages, anything, st.data())
@settings(max_examples=500)
def test_a_replaced_field_is_refused_or_has_its_declared_type(message, other, data):
    name, values = msgpack.unpackb(codec.encode(message)[7:])
    index = data.draw(st.integers(0, len(values) - 1))
    values[index] = other
    with suppress(codec.BadFrame):
        decoded = codec.decode(codec.frame(msgpack.packb([name, values])))
        field = fields(decoded)[index]
        assert has_type(getattr(decoded, field.name), field.type)


def arrays_of_records(value, packed):
    if isinstance(value, m.Record):
        yield packed
        value = astuple(value)
    if isinstance(value, tuple):
        for item, inner in zip(value, packed, strict=True):
            yield from arrays_of_records(item, inner)


@pytest.mark.parametrize("kind", m.MESSAGES)
@given(st.data())
@settings(max_examples=20)
def test_no_record_may_lack_its_last_field(kind, data):
    message = data.draw(values_of(kind))
    body = msgpack.unpackb(codec.encode(message)[7:])
    for array in arrays_of_records(message, body[1]):
        last = array.pop()
        with pytest.raises(codec.BadFrame):
            codec.decode(codec.frame(msgpack.packb(body)))
        array.append(last)


def has_type(value, kind):
    origin, arguments = get_origin(kind), get_args(kind)
    if origin is Literal:
        return value in arguments
    if origin is UnionType:
        return any(has_type(value, argument) for argument in arguments)
    if origin is tuple:
        return type(value) is tuple and all(has_type(item, arguments[0]) for item in value)
    return type(value) is (int if kind is m.Int else kind)


@pytest.mark.parametrize(
    "body",
    [
        msgpack.packb(["Ping", ["run", True, 0, "a"]]),
        msgpack.packb(["Ping", ["run", 2**64 - 1, 0, "a"]]),
        msgpack.packb(["Ping", ["run", 1, 0]]),
        msgpack.packb(["Ping", ["run", 1, 0, "a", "more"]]),
        msgpack.packb(["Message", ["run", 1, 0, "a"]]),
        msgpack.packb(["Values", ["run", 1, 0, "a", [1], ["1.5"], False]]),
        msgpack.packb(["Values", ["run", 1, 0, "a", [2**63], [1.5], False]]),
        msgpack.packb([{"a": 1}, []]),
        pickle.dumps(m.Ping("run", 1, 0, "a")),
        b"\x91" * 100_000,
        b"\xdd\xff\xff\xff\xff",
    ],
    ids=lambda body: repr(body[:12]),
)
def test_a_malformed_body_is_refused(body):
    with pytest.raises(codec.BadFrame):
        codec.decode(codec.frame(body))


def test_a_whole_number_serves_as_a_float():
    frame = codec.frame(msgpack.packb(["Values", ["run", 1, 0, "a", [1], [2], False]]))
    assert [type(number) for number in codec.decode(frame).numbers] == [float]


def test_another_version_is_told_from_noise():
    with pytest.raises(codec.OtherVersion) as caught:
        codec.decode(codec.frame(b"anything", version=2))
    assert caught.value.version == 2


def test_the_manual_has_the_bytes_of_a_frame_and_every_field():
    manual = (ROOT / "docs" / "protocol.md").read_text()
    assert codec.encode(m.Ping("5f3a", 1, 0, "a")).hex(" ") in manual
    records = [kind for kind in vars(m).values() if is_record(kind)]
    for record in (kind for kind in records if kind not in (m.Record, m.Message)):
        own = fields(record)[4 * issubclass(record, m.Message) :]
        row = next(
            line for line in manual.splitlines() if line.startswith(f"| `{record.__name__}`")
        )
        listed = [entry.split(":")[0].strip(" `") for entry in row.split("|")[2].split(", ")]
        assert listed == ([field.name for field in own] or [""])
    assert all(f"`{kind}`" in manual for kind in get_args(m.StepKind))
