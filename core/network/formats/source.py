"""The bytes of a file or of standard input, decompressed and within the size limit."""

import gzip
import io
import os
import sys
import zlib
from collections.abc import Iterator
from typing import IO, Any

from ...errors import InputError
from .limits import Limit

_OTHER_KINDS = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook. Save it as a plain .xlsx, or as CSV",
    b"BZh91AY": "compressed with bzip2. Unpack it, or use gzip",
    b"\xfd7zXZ": "compressed with xz. Unpack it, or use gzip",
    b"\x28\xb5\x2f\xfd": "compressed with zstd. Unpack it, or use gzip",
    b"\x89HDF": "an HDF5 file. Save the matrix as .npy, or from MATLAB with save -v7",
    b"version https://git-lfs": "only a Git LFS pointer. Fetch the file with git lfs pull",
}


def load(path: str | IO[Any]) -> bytes:
    """All that a path or an open file holds; `-` is standard input. Text comes as UTF-8."""
    try:
        if not isinstance(path, str):
            data = b"".join(_chunks(path))
        elif path != "-":
            with open(path, "rb") as file:
                Limit.BYTES.check(os.fstat(file.fileno()).st_size)
                data = b"".join(_chunks(file))
        elif isinstance(stdin := getattr(sys.stdin, "buffer", None), io.BufferedIOBase):
            data = b"".join(_chunks(stdin))
        else:
            raise InputError("It is closed. Name a file.")
    except OSError as error:
        raise InputError(f"{error.strerror or f'It is not readable ({error})'}.") from None
    except InputError:
        raise
    except (ValueError, EOFError, zlib.error) as error:  # closed, or not what it was opened as
        raise InputError(f"{error}. Give its path, or open it afresh in binary mode.") from None
    if data.startswith(b"\x1f\x8b"):
        data = _decompressed(data)
    for magic, kind in _OTHER_KINDS.items():
        if data.startswith(magic):
            raise InputError(f"It is {kind}.")
    return data


def _decompressed(data: bytes) -> bytes:
    try:
        # A first pass that keeps nothing refuses a bomb before it has taken any memory.
        for _ in _chunks(gzip.GzipFile(fileobj=io.BytesIO(data))):
            pass
        return b"".join(_chunks(gzip.GzipFile(fileobj=io.BytesIO(data))))
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"Its gzip data is truncated or damaged ({error}).") from None


def _chunks(file: io.BufferedIOBase | IO[Any]) -> Iterator[bytes]:
    size = 0
    while chunk := file.read(2**20):
        if isinstance(chunk, str):
            chunk = chunk.encode("utf-8", "surrogateescape")
        size += len(chunk)
        Limit.BYTES.check(size)
        yield chunk
