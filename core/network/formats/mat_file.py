"""The numeric matrices in a MATLAB file.

scipy's reader for versions 5 to 7 trusts the file: one wrong byte can crash the process, and it
decompresses without limit. The part of the format that holds numbers is small, so it is read here.
Damage raises whatever error it leads to, for the caller to word.
"""

import io
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .limits import Limit

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_NUMBERS = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_STRUCT, _SPARSE, _DENSE = 2, 5, range(6, 16)
_COMPLEX, _LOGICAL = 0x800, 0x200


def matrices(data: bytes) -> dict[str, Any]:
    """Dense and sparse matrices by name, with those in structs, as SuiteSparse's `Problem.A`."""
    if 0 in data[:4]:  # version 4, which scipy reads in plain Python
        from scipy.io import loadmat

        file: Any = io.BytesIO(data)  # its type stubs know only paths
        return {name: array for name, array in loadmat(file).items() if array.ndim == 2}
    return dict(_Reader(data).variables())


class _Reader:
    def __init__(self, data: bytes) -> None:
        self.order = {b"IM": "<", b"MI": ">"}[data[_HEADER_BYTES - 2 : _HEADER_BYTES]]
        self.body = memoryview(data)[_HEADER_BYTES:]

    def variables(self) -> Iterator[tuple[str, Any]]:
        unpacked = 0
        for kind, body in self._elements(self.body):
            if kind == _COMPRESSED:
                inflater = zlib.decompressobj()
                inner = inflater.decompress(body, Limit.BYTES.most - unpacked + 1)
                Limit.BYTES.check(unpacked := unpacked + len(inner))
                if not inflater.eof:
                    raise ValueError("compressed data ends early")
                kind, body = next(self._elements(memoryview(inner)))
            if kind != _MATRIX:
                raise ValueError("an element is no variable")
            yield from self._matrices(body, ())

    def _elements(self, data: memoryview) -> Iterator[tuple[int, memoryview]]:
        start = 0
        while start < len(data):
            kind, size = struct.unpack_from(f"{self.order}II", data, start)
            if kind >> 16:  # a small element, whose size and data lie in its tag
                yield kind & 0xFFFF, data[start + 4 : start + 8][: kind >> 16]
                start += 8
            elif start + 8 + size > len(data):
                raise ValueError("an element ends early")
            else:
                yield kind, data[start + 8 : start + 8 + size]
                start += 8 + size + (0 if kind == _COMPRESSED else -size % 8)

    def _matrices(self, body: memoryview, path: tuple[str, ...]) -> Iterator[tuple[str, Any]]:
        """The matrix in one variable, or those in its fields. `path` names a struct's field."""
        Limit.NESTING.check(len(path))
        parts = self._elements(body)

        def numbers() -> NDArray[Any]:
            kind, data = next(parts)
            return np.frombuffer(data, self.order + _NUMBERS[kind])

        flags = int(numbers()[0]) if body else 0
        kind = flags & 0xFF
        if kind not in (_STRUCT, _SPARSE, *_DENSE) or flags & _COMPLEX:
            return
        shape, own_name = tuple(numbers().tolist()), _name(next(parts)[1])
        path = path or (own_name,)
        if kind == _STRUCT and shape == (1, 1):
            width, names = int(numbers()[0]), next(parts)[1]
            for start, (_, field) in zip(range(0, len(names), width or 1), parts, strict=True):
                yield from self._matrices(field, (*path, _name(names[start : start + width])))
        elif kind == _SPARSE:
            from scipy.sparse import coo_array

            rows, starts = numbers(), numbers()
            counts: NDArray[Any] = np.diff(starts.astype(np.int64))
            if len(counts) != shape[1] or (counts < 0).any() or counts.sum() > len(rows):
                raise ValueError("a sparse matrix's indices are out of order")
            columns = np.repeat(np.arange(len(counts)), counts)
            # MATLAB mislabels the type of a logical matrix's values, which are all true anyway.
            values = np.ones(len(columns)) if flags & _LOGICAL else numbers()[: len(columns)]
            places = rows[: len(columns)].astype(np.intp), columns
            yield ".".join(path), coo_array((values.astype(float), places), (shape[0], shape[1]))
        elif kind in _DENSE and len(shape) == 2:
            yield ".".join(path), numbers().reshape(shape, order="F")


def _name(data: memoryview) -> str:
    return bytes(data).partition(b"\0")[0].decode("latin-1")
