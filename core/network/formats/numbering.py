"""Number millions of names, by a hash table in arrays.

A dictionary takes several times as long, since each look-up waits for the memory again and again.
"""

import random
from collections.abc import Sequence
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from ..model import Indices

_MOST_WORDS = 8
_LOW_BYTES = np.array([256**count - 1 for count in range(9)], np.uint64)


def numbered(names: Sequence[str]) -> tuple[list[str], Indices] | None:
    """The distinct names in the order in which they first occur, and each given name's place.

    None if a name is longer than 64 bytes or holds a zero byte.

    >>> distinct, places = numbered(["b", "a", "b"])
    >>> distinct, places.tolist()
    (['b', 'a'], [0, 1, 0])
    """
    if (words := _words(names)) is None:
        return None
    hashes, unforeseeable = np.zeros(len(names), np.uint64), random.SystemRandom()
    for word in words:
        for _ in range(2):
            hashes ^= word ^ hashes >> np.uint64(32)
            hashes *= np.uint64(unforeseeable.getrandbits(64) | 1)
    bits = len(names).bit_length() - 1 or 1
    buckets = (hashes >> np.uint64(64 - bits)).astype(np.intp)

    pending, first = np.arange(len(names)), np.empty(len(names), np.intp)
    earliest = np.empty(2**bits, np.intp)
    while len(pending):  # each turn settles the earliest name that is left in each bucket
        earliest.fill(len(names))
        np.minimum.at(earliest, buckets, pending)
        first[pending] = candidates = earliest.take(buckets)
        differs = np.any([word.take(candidates) != word.take(pending) for word in words], axis=0)
        pending, buckets = pending.compress(differs), buckets.compress(differs)
    is_first = first == np.arange(len(names))
    return list(compress(names, is_first.tobytes())), (is_first.cumsum() - 1).take(first)


def _words(names: Sequence[str]) -> list[NDArray[np.uint64]] | None:
    """The first 8 bytes of each name as a number, then the next 8, padded with zeros."""
    data = "\0".join(names).encode(errors="surrogatepass")
    stops = np.append(np.flatnonzero(np.frombuffer(data, np.uint8) == 0), len(data))
    starts = np.append(0, stops[:-1] + 1)
    lengths = stops - starts
    if len(stops) != len(names) or lengths.max() > 8 * _MOST_WORDS:
        return None
    data += bytes(8 * _MOST_WORDS)
    from_each_byte: NDArray[np.uint64] = np.ndarray(len(data) - 7, "<u8", data, strides=(1,))
    return [
        from_each_byte[starts + skipped] & _LOW_BYTES.take(lengths - skipped, mode="clip")
        for skipped in range(0, lengths.max() or 1, 8)
    ]
