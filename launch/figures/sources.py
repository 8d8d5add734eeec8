"""Tell a journal, a saved result, an experiment's CSV and a network file apart, and read it."""

import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path

from ...core import result_file
from ...core.errors import InputError
from ...core.network.formats.reading import read
from ...core.network.model import Network
from ...core.result import Result
from ...runtime.simulation.table import Row, read_rows
from ...runtime.state import journal

_RESULT = re.compile(rf'"format"\s*:\s*"{result_file.FORMAT}"'.encode())
_EXPERIMENT = re.compile(rb"verdict.*recovery_mean", re.IGNORECASE)


def load(
    path: str | os.PathLike[str],
    *,
    inputs: Sequence[str] | None = None,
    leaders: Sequence[str] | None = None,
) -> Result | Network | list[Row]:
    """What is at `path`. `inputs` and `leaders` are for a network file."""
    reader = _reader(Path(path))
    if reader is None:
        return read(path, inputs=inputs, leaders=leaders)
    if inputs is not None or leaders is not None:
        raise InputError(f"--inputs and --leaders are for network files, and {path} is not one.")
    return reader(Path(path))


def _reader(path: Path) -> Callable[[Path], Result | list[Row]] | None:
    # By name, because closing a live journal here would drop this process's SQLite locks on it.
    if path.is_dir() or path.suffix == Path(journal.FILE_NAME).suffix:
        return journal.read_journal
    if not path.is_file():  # a pipe can be read only once
        return None
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    data = data.replace(b"\0", b"")  # PowerShell's `>` saves UTF-16
    if _RESULT.search(data):
        return result_file.read_result
    return read_rows if _EXPERIMENT.search(data, endpos=4096) else None
