"""What all figures share: their axes, their colours, and names set as plain text."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from matplotlib.axes import Axes

from ...core.errors import InputError, printable

Given: TypeAlias = Axes | Sequence[Axes] | None
"""The axes that a caller wants a figure in, or None for new ones."""

# Okabe and Ito's colours, which stay apart for the colour-blind and in grey.
BLUE, ORANGE, GREEN, RED, GREY = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#666666"

PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}
"""For any text that holds a name."""

_LONGEST_NAME = 18


def panels(
    given: Given, rows: int, columns: int, size: tuple[float, float], **sharing: Any
) -> list[Axes]:
    """The caller's axes, or those of a new figure of that size in inches."""
    if given is None:
        from matplotlib import pyplot  # chooses a backend, which a caller with axes has done

        _, made = pyplot.subplots(
            rows, columns, figsize=size, layout="constrained", squeeze=False, **sharing
        )
        return list(made.flat)
    axes = list(np.array(given, dtype=object).flat)
    if len(axes) != rows * columns:
        raise InputError(f"This figure needs {rows * columns} axes in `ax`, not {len(axes)}.")
    return axes


def chart(ax: Axes) -> None:
    """The quiet frame of a chart with scales."""
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(alpha=0.25, linewidth=0.6)


def legend_above(ax: Axes, columns: int) -> None:
    """A legend where it can hide no data."""
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, frameon=False, fontsize=9)


def shortened(name: str) -> str:
    """A name of bounded length. Both ends stay, since long names often differ only at one."""
    text, half = printable(name), _LONGEST_NAME // 2
    return text if len(text) <= _LONGEST_NAME else f"{text[:half]}…{text[1 - half :]}"
