"""Tell what kind of h2swarm's files is at a path, and read it."""

import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeAlias

from ...core import result_file
from ...core.circuit.result import Result
from ...core.design.result_files import read_design, read_ranking
from ...core.design.results import Design, Ranking
from ...core.errors import InputError
from ...core.network.formats.reading import read
from ...core.network.model import Network
from ...runtime.simulation.table import Row, read_rows
from ...runtime.state import journal

Saved: TypeAlias = Result | Design | Ranking | list[Row]

_READERS: dict[bytes, Callable[[Path], Saved]] = {
    b"result": result_file.read_result,
    b"design": read_design,
    b"ranking": read_ranking,
}
_FORMAT = re.compile(rb'"format"\s*:\s*"h2swarm-(%b)"' % b"|".join(_READERS))
_EXPERIMENT = re.compile(rb"verdict.*recovery_mean", re.IGNORECASE)


def load(
    path: str | os.PathLike[str],
    *,
    inputs: Sequence[str] | None = None,
    leaders: Sequence[str] | None = None,
) -> Saved | Network:
    """What is at `path`. `inputs` and `leaders` are for a network file."""
    reader = _reader(Path(path))
    if reader is None:
        return read(path, inputs=inputs, leaders=leaders)
    if inputs is not None or leaders is not None:
        raise InputError(f"--inputs and --leaders are for network files, and {path} is not one.")
    return reader(Path(path))


def _reader(path: Path) -> Callable[[Path], Saved] | None:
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
    if named := _FORMAT.search(data):
        return _READERS[named[1]]
    return read_rows if _EXPERIMENT.search(data, endpos=4096) else None
