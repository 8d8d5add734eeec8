"""A design or a ranking: the network with its links marked, and a chart beside it."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.text import Text
from matplotlib.ticker import MaxNLocator

from ...core.design.results import Design, Ranking
from ...core.errors import counted
from ...core.network.model import Floats, Network
from . import network as drawing
from .canvas import BLUE, GREY, PLAIN, RED, Given, chart, legend_above, panels, shortened

_WORST = 10
_MOST_NUMBERED = 20
_BEND = 0.25
"""Of a new edge, which drawn straight could hide behind old ones and seem to end half way."""
_POINTS = 17
_FAINT = "#b8b8b8"

_NOUNS = {"add-inputs": "input", "add-edges": "edge", "remove-edges": "edge"}

Link = tuple[str, str | None]
"""Two nodes, or an input and None for its link to a leader that has no name."""


def draw_design(design: Design, kind: str, given: Given) -> list[Axes]:
    axes = _panels(kind, given)
    if kind != "network":
        _draw_curve(axes[-1], design)
    if kind != "chart":
        links: list[Link] = [(c, None) if isinstance(c, str) else c for c in design.chosen]
        removed = design.action == "remove-edges"
        marked = [(a, b) for a, b in links if b is not None]
        sketch = _Sketch(axes[0], design.network, marked, bend=0 if removed else _BEND)
        verb, noun = "removed" if removed else "added", _NOUNS[design.action]
        sketch.mark(links, verb, RED if removed else BLUE, "--" if removed else "-")
        sketch.number(links, named=design.action == "add-inputs")
        sketch.finish(f"{counted(len(links), noun)} {verb}: H2² = {design.h2_squared:.4g}")
    return axes


def draw_ranking(ranking: Ranking, kind: str, given: Given) -> list[Axes]:
    axes, losses = _panels(kind, given), [*ranking.edges, *ranking.leader_links]
    cutting = [(a, b) for a, b, rise in losses if rise is None]
    worst = sorted((((a, b), rise) for a, b, rise in losses if rise), key=lambda loss: -loss[1])
    del worst[_WORST:]
    if kind != "network":
        _draw_bars(axes[-1], worst, ranking.h2_squared, len(cutting))
    if kind != "chart":
        sketch, links = _Sketch(axes[0], ranking.network), [link for link, _ in worst]
        sketch.mark(cutting, "cuts followers off", RED, thin=True)
        sketch.mark(links, "raises H2² most", BLUE)
        sketch.number(links, named=False)
        sketch.finish(f"The links to protect: H2² = {ranking.h2_squared:.4g} with all of them")
    return axes


def _panels(kind: str, given: Given) -> list[Axes]:
    if kind == "overview":
        return panels(given, 1, 2, (11.5, 5.5), width_ratios=(3, 2))
    return panels(given, 1, 1, (7, 6.5) if kind == "network" else (6, 4.5))


class _Sketch:
    """A network in grey, for marks in colour to stand out on."""

    def __init__(
        self, ax: Axes, network: Network, special: Sequence[tuple[str, str]] = (), bend: float = 0
    ) -> None:
        """The `special` edges are left for `mark` to draw, and names keep clear of them."""
        self._ax, self._network, self._places = ax, network, drawing.places_of(network)
        self._zoom = drawing.zoom_of(network)
        self._texts: list[Text] = []
        self._named: set[str] = set()
        self._special, self._bend = special, bend
        edges = [(a, b) for a, b, _ in network.edges]
        if bend:  # they were added, so they are the network's last
            del edges[len(edges) - len(special) :]
        links = [(a, b) for a, b, _ in network.leader_links if b is not None]
        self._draw(drawing.lines_between(edges, self._places), colors=_FAINT, lw=0.4 + self._zoom)
        self._draw(drawing.lines_between(links, self._places), colors=GREY, ls=":", lw=1)

    def mark(
        self, links: Sequence[Link], label: str, colour: str, style: str = "-", thin: bool = False
    ) -> None:
        """Draw links in colour. One to a leader with no name is a ring round its input."""
        width = 0.5 + 1.5 * self._zoom if thin else 1.5 + 2 * self._zoom
        if arcs := [self._arc(a, b) for a, b in links if b is not None]:
            self._draw(arcs, colors=colour, ls=style, lw=width, label=label)
            label = ""
        if rings := [self._places[a] for a, b in links if b is None]:
            x, y = [p.real for p in rings], [p.imag for p in rings]
            ring: dict[str, Any] = {"mfc": "none", "mec": colour, "mew": 2, "zorder": 3}
            self._ax.plot(x, y, "o", ms=12 + 4 * self._zoom, label=label, **ring)

    def number(self, links: Sequence[Link], *, named: bool) -> None:
        box = {"boxstyle": "round,pad=0.2", "fc": "white", "ec": GREY, "lw": 0.5, "alpha": 0.9}
        for place, (a, b) in enumerate(links[:_MOST_NUMBERED], 1):
            at = self._places[a] if b is None else complex(*self._arc(a, b)[_POINTS // 2])
            # A short link would vanish under its number.
            beside = b is None or abs(self._places[a] - self._places[b]) < 0.08
            text = f"#{place}: {shortened(a)}" if named else f"#{place}"
            style: dict[str, Any] = {"ha": "center", "va": "center", "size": 8, "bbox": box}
            offset = 0, 15 * beside
            self._texts.append(
                self._ax.annotate(
                    text, (at.real, at.imag), offset, textcoords="offset points", **style, **PLAIN
                )
            )
            if named:
                self._named.add(shortened(a))

    def finish(self, title: str) -> None:
        ax = self._ax
        drawing.draw_nodes(ax, self._network, self._places)
        for name in drawing.draw_names(ax, self._network, self._places, self._special):
            if name.get_text() in self._named:
                name.remove()
            else:
                self._texts.append(name)
        drawing.frame(ax, self._places, margin=0.14 if self._bend and self._special else 0.1)
        drawing.legend_below(ax, columns=4)
        ax.set_title(title, fontsize=11, pad=16)
        ax.figure.figure.draw_without_rendering()
        drawing.drop_overlapping(self._texts)

    def _arc(self, a: str, b: str) -> Floats:
        return drawing.arc(self._places[a], self._places[b], self._bend, _POINTS)

    def _draw(self, lines: Iterable[Floats], **style: Any) -> None:
        self._ax.add_collection(LineCollection(list(lines), zorder=1.5, **style))


def _draw_curve(ax: Axes, design: Design) -> None:
    values = [design.h2_squared_before, *design.steps]
    counts = range(values[0] == math.inf, len(values))
    marker = "o" if len(values) <= 30 else ""
    ax.plot(counts, values[counts.start :], color=BLUE, marker=marker, label="chosen")
    if bounds := design.lower_bounds:
        bounded, label = range(1, len(values)), "no choice is lower"
        ax.plot(bounded, bounds, color="black", ls="--", lw=1, marker=marker and "_", label=label)
        ax.fill_between(bounded, bounds, design.steps, color=BLUE, alpha=0.12, linewidth=0)
        legend_above(ax, columns=2)
    if max(values[counts.start :]) > 20 * min(values):
        ax.set_yscale("log")
    verb = "removed" if design.action == "remove-edges" else "added"
    ax.set(xlabel=f"{_NOUNS[design.action]}s {verb}", ylabel="H2²")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    chart(ax)


def _draw_bars(
    ax: Axes, worst: Sequence[tuple[Link, float]], h2_squared: float, cutting: int
) -> None:
    places = range(len(worst))
    ax.barh(places, [100 * rise / h2_squared for _, rise in worst], color=BLUE, height=0.6)
    names = [
        f"#{place}: {shortened(a)} – {'leaders' if b is None else shortened(b)}"
        for place, ((a, b), _) in enumerate(worst, 1)
    ]
    ax.set_yticks(places, names, size=9, **PLAIN)
    ax.set(xlabel="rise in H2² if the link is lost, %", ylim=(max(len(worst), 3) - 0.5, -0.5))
    ax.set_xlim(left=0)
    if cutting:
        ax.set_title(
            f"Not shown: {counted(cutting, 'link')} whose loss cuts followers off", fontsize=10
        )
    chart(ax)
    ax.grid(axis="y", visible=False)
    ax.set_axisbelow(True)
