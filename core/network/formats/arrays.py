"""Matrices in numpy's and MATLAB's binary files. Nothing in them is ever unpickled."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import InputError, listing, suggestion
from ..matrix import Entries, check_square
from .contents import Contents, Options
from .limits import Limit
from .mat_file import matrices
from .matpower import case_contents
from .matrix import matrix_contents


def read_npy(data: bytes, options: Options) -> Contents:
    file = io.BytesIO(data)
    with _damage_refused():
        npy = np.lib.format
        first_version = npy.read_magic(file) == (1, 0)
        read_header = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
        shape, by_column, dtype = read_header(file)
        size = check_square(shape)
        Limit.NODES.check(size)
        _check_real(dtype)
        # A view of the bytes, so that a header cannot claim more memory than the file has.
        array = np.frombuffer(data, dtype, size * size, file.tell())
        array = array.reshape(size, size, order="F" if by_column else "C")
    return matrix_contents(_entries(array), options)


def read_mat(data: bytes, options: Options) -> Contents:
    """The file's MATPOWER case, its only square matrix, or the variable that `weight` names."""
    if data.startswith(b"MATLAB 7.3"):
        raise InputError("It is a MATLAB 7.3 file, which is HDF5. Save it again with save -v7.")
    with _damage_refused():
        arrays = matrices(data)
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
            else "It has no real square matrix. For a graph G, save adjacency(G, 'weighted')."
        )
    if name not in arrays:
        raise InputError(f"It has no matrix called {name!r}. {suggestion(name, square)}")
    return matrix_contents(_entries(arrays[name]), replace(options, weight=None))


@contextmanager
def _damage_refused() -> Iterator[None]:
    """Damaged bytes lead to errors of many classes, or only to a warning."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"It is truncated or damaged ({error!r}). Save it again.") from None


def _check_real(dtype: np.dtype[Any]) -> None:
    if dtype.kind not in "biuf":
        raise InputError(f"The matrix holds {dtype.name}, not real numbers. Save a dense real one.")


def _entries(array: Any) -> Entries:
    size = check_square(array.shape)
    Limit.NODES.check(size)
    if isinstance(array, np.ndarray):
        Limit.EDGES.check((int(np.count_nonzero(array)) - size) // 2)
    return Entries.of(array)
