"""From whatever h2swarm leaves behind to the figure that shows it."""

from __future__ import annotations

import os
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from ...core.circuit.result import Result
from ...core.circuit.tree.method import flow
from ...core.design.results import Design, Ranking
from ...core.dynamics import Simulation
from ...core.errors import InputError
from ...core.network.model import Network
from ...runtime.simulation.table import Row, read_rows
from .sources import load

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .canvas import Given

Subject: TypeAlias = Result | Network | Design | Ranking | Simulation | list[Row]

# What each subject is called, and the figures it can give. The first is its default.
_FIGURES: dict[type, tuple[str, tuple[str, ...]]] = {
    Result: ("A result", ("convergence", "network", "tree")),
    Network: ("A network", ("network", "tree")),
    Design: ("A design", ("overview", "network", "chart")),
    Ranking: ("A ranking", ("overview", "network", "chart")),
    Simulation: ("A simulation", ("trajectories",)),
    list: ("An experiment", ("recovery",)),
}


def plot(
    source: Subject | str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
    kind: str | None = None,
    *,
    input: str | None = None,
    ax: Given = None,
    x: str | None = None,
    y: str | Sequence[str] = (),
) -> list[Axes]:
    """Draw a figure and return its axes. Needs matplotlib: install the extra `plot`.

    Args:
        source: a `Result`, `Network`, `Design`, `Ranking` or `Simulation`, or the path of a
            journal, a network file, an experiment's CSV or what `--json` printed. Or the rows
            that `experiment` returns, or a list of experiments' CSVs to overlay.
        kind: "convergence" (the default for a result or journal), "network" (the default for a
            network; for a result, before and after), "tree", "trajectories" or "recovery". A
            design or ranking has a "network" and a "chart", and by default both: "overview".
        input: whose decomposition tree to draw; by default the first input's.
        ax: axes to draw into, as many as the figure has. By default a new pyplot figure's.
        x, y: for experiments, the factor along the axis, and the column of each panel.

    >>> (ax,) = plot(Network([("a", "b")], inputs=["a", "b"]), "tree")
    >>> ax.get_title("left")
    'Input a: resistance 0.6667, 3 edges, height 2'
    """
    require_matplotlib()
    from . import convergence, design, network, recovery, trajectories, tree

    tables = _overlaid(source)
    subject: Any = load(source) if isinstance(source, str | os.PathLike) else source
    if tables:
        subject = [row for rows in tables.values() for row in rows]
    if type(subject) not in _FIGURES or (
        isinstance(subject, list) and not (subject and isinstance(subject[0], Row))
    ):
        raise InputError(
            f"Cannot plot this {type(source).__name__}. "
            "Give a Result, a Network, a Design, a Ranking, a Simulation, or the path of a file "
            "with something in it."
        )
    name, kinds = _FIGURES[type(subject)]
    kind = kind or kinds[0]
    if kind not in kinds:
        raise InputError(f"{name} has no figure {kind!r}. Choose {' or '.join(kinds)}.")
    if input is not None and kind != "tree":
        raise InputError("Only a tree is drawn from one input. Add --kind tree.")
    if (x or y) and kind != "recovery":
        raise InputError(f"--x and --y are for experiments. {name} has its own axes.")

    match subject:
        case Result(network=shown) | (Network() as shown) if kind == "tree":
            return tree.draw_tree(flow(shown, shown.inputs[0] if input is None else input), ax)
        case Result() if kind == "network":
            return network.draw_before_and_after(subject, ax)
        case Result():
            return convergence.draw_convergence(subject, ax)
        case Network():
            return network.draw_network(subject, ax)
        case Design():
            return design.draw_design(subject, kind, ax)
        case Ranking():
            return design.draw_ranking(subject, kind, ax)
        case Simulation():
            return trajectories.draw_trajectories(subject, ax)
        case _:
            measures = [y] if isinstance(y, str) else y
            return recovery.draw_experiments(tables or {"": subject}, x, measures, ax)


def _overlaid(source: object) -> dict[str, list[Row]]:
    """If these are several paths, each one's rows under a name that tells it from the others."""
    if not (
        isinstance(source, list | tuple) and all(isinstance(s, str | os.PathLike) for s in source)
    ):
        return {}
    distinct = len({Path(path).stem for path in source}) == len(source)
    return {Path(path).stem if distinct else str(path): read_rows(path) for path in source}


def require_matplotlib() -> None:
    if find_spec("matplotlib") is None:
        raise InputError("Figures need matplotlib. Install it, or h2swarm with its extra `plot`.")
