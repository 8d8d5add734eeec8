"""Matrices in numpy's and MATLAB's binary files. Nothing in them is ever unpickled."""

import io
import struct
import warnings
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import InputError, listing, suggestion
from .contents import Contents, Options
from .limits import Limit
from .matpower import case_contents
from .matrix import Entries, check_square, matrix_contents

_MATRIX, _COMPRESSED = 14, 15
_PLAIN_ELEMENTS = frozenset([1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18])


def read_npy(data: bytes, options: Options) -> Contents:
    options.refuse("weight", because="a matrix has one number for each edge")
    file = io.BytesIO(data)
    with _damage_refused():
        npy = np.lib.format
        first_version = npy.read_magic(file) == (1, 0)
        read_header = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
        shape, by_column, dtype = read_header(file)
        size = check_square(shape)
        _check_real(dtype)
        # A view of the bytes, so that a header cannot claim more memory than the file has.
        array = np.frombuffer(data, dtype, size * size, file.tell())
        array = array.reshape(size, size, order="F" if by_column else "C")
    return matrix_contents(_entries(array), options)


def read_mat(data: bytes, options: Options) -> Contents:
    """The file's MATPOWER case, its only square matrix, or the variable that `weight` names."""
    from scipy.io import loadmat

    if data.startswith(b"MATLAB 7.3"):
        raise InputError("It is a MATLAB 7.3 file, which is HDF5. Save it again with save -v7.")
    file: Any = io.BytesIO(data)  # scipy's type stubs know only paths
    with _damage_refused():
        if 0 not in data[:4]:  # the mark of version 5 and later
            _check_elements(memoryview(data)[128:], "<" if data[126:128] == b"IM" else ">", 0, 0)
        arrays = dict(_arrays(loadmat(file), ""))
    if options.weight is None:
        for key, branches in arrays.items():
            if key.endswith("branch") and (bus := key.removesuffix("branch") + "bus") in arrays:
                return case_contents(np.asarray(arrays[bus]), np.asarray(branches), options)
    square = [name for name, array in arrays.items() if array.shape[0] == array.shape[1] > 1]
    name = options.weight or (square[0] if len(square) == 1 else None)
    if name is None:
        raise InputError(
            f"It has several square matrices: {listing(square)}. Pick one with --weight."
            if square
            else "It has no square matrix. For a MATLAB graph G, save A = adjacency(G, 'weighted')."
        )
    if name not in arrays:
        raise InputError(f"It has no matrix called {name!r}. {suggestion(name, square)}")
    return matrix_contents(_entries(arrays[name]), replace(options, weight=None))


@contextmanager
def _damage_refused() -> Iterator[None]:
    """On damaged bytes these libraries raise errors of many classes, or only warn."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"It is truncated or damaged ({error}). Save it again.") from None


def _check_elements(data: memoryview, order: str, depth: int, unpacked: int) -> int:
    """Walk a MAT-file's elements, and return how many bytes have been decompressed so far.

    scipy trusts their types and sizes: it crashes on an unknown type and inflates without limit.
    """
    Limit.NESTING.check(depth)
    start = 0
    while start < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, start)
        if kind >> 16:  # a small element, whose data lies in its tag
            kind, size = kind & 0xFFFF, 0
        body = data[start + 8 : start + 8 + size]
        if len(body) < size:
            raise ValueError("an element ends early")
        if kind == _COMPRESSED:
            inner = zlib.decompressobj().decompress(body, Limit.BYTES.most - unpacked + 1)
            Limit.BYTES.check(unpacked + len(inner))
            unpacked = _check_elements(memoryview(inner), order, depth + 1, unpacked + len(inner))
        elif kind == _MATRIX:
            unpacked = _check_elements(body, order, depth + 1, unpacked)
        elif kind not in _PLAIN_ELEMENTS:
            raise ValueError(f"an element has the unknown type {kind}")
        start += 8 + size + (0 if kind == _COMPRESSED else -size % 8)
    return unpacked


def _arrays(variables: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    """The numeric matrices by name, with those in structs, as SuiteSparse's `Problem.A`."""
    for name, value in variables.items():
        if name.startswith("__") or getattr(value, "ndim", 0) != 2:
            continue
        if value.dtype.names and value.size == 1:
            yield from _arrays(
                {key: value[0, 0][key] for key in value.dtype.names}, f"{prefix}{name}."
            )
        elif value.dtype.kind in "biufc":
            if hasattr(value, "check_format"):
                value.check_format()
            yield prefix + name, value


def _check_real(dtype: np.dtype[Any]) -> None:
    if dtype.kind not in "biuf":
        raise InputError(f"The matrix holds {dtype.name}, not real numbers. Save a dense real one.")


def _entries(array: Any) -> Entries:
    size = check_square(array.shape)
    _check_real(array.dtype)
    if isinstance(array, np.ndarray):
        Limit.EDGES.check((int(np.count_nonzero(array)) - size) // 2)
        rows, columns = np.nonzero(array)
        return Entries(size, rows, columns, array[rows, columns].astype(float))
    sparse = array.tocoo()
    return Entries(size, sparse.row, sparse.col, sparse.data.astype(float))
