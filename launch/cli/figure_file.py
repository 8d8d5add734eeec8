"""How commands save a figure."""

from __future__ import annotations

import logging
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ...core.errors import InputError
from ...core.network.formats.atomic import check_replaceable, replacing
from ..figures.plot import require_matplotlib

if TYPE_CHECKING:
    from matplotlib.axes import Axes

log = logging.getLogger(__name__)

_SUFFIXES = (".png", ".svg", ".pdf")


def figure_option(*names: str, what: str, required: bool = False) -> Callable[[Any], Any]:
    """An option that names a figure's file, and is checked before the work starts."""
    return click.option(
        *names,
        type=click.Path(readable=False, path_type=Path),
        metavar="FILE",
        required=required,
        callback=_checked,
        help=f"Save {what} as .png, .svg or .pdf.",
    )


def _checked(_context: click.Context, _option: click.Parameter, path: Path | None) -> Path | None:
    if path is not None:
        require_matplotlib()
        if path.suffix.lower() not in _SUFFIXES:
            raise InputError(f"Cannot tell a format from {path}. End it in {', '.join(_SUFFIXES)}.")
        check_replaceable(path)
    return path


def save_figure(draw: Callable[[], list[Axes]], path: Path) -> None:
    """Draw without a display, and write the file whole or not at all."""
    import matplotlib

    matplotlib.use("agg")
    matplotlib.rcParams["pdf.fonttype"] = 42  # publishers refuse the default, Type 3
    with warnings.catch_warnings(record=True) as caught:
        figure = draw()[0].figure.figure
        with replacing(path) as file:
            figure.savefig(file, format=path.suffix[1:].lower(), dpi=150)
    for note in dict.fromkeys(_note(str(warning.message)) for warning in caught):
        log.warning("%s", note)


def _note(warning: str) -> str:
    if "missing from font" in warning:  # matplotlib says so once for each character
        return "The font lacks characters of some names. Set font.family in a matplotlibrc file."
    return warning
