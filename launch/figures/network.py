"""A network, or one before and after optimising, with each edge as wide as its weight."""

import cmath
import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.text import Text
from matplotlib.ticker import LogLocator, NullLocator

from ...core.circuit.result import Result
from ...core.network.layout import layout
from ...core.network.model import Floats, Network
from .canvas import GREY, ORANGE, PLAIN, RED, Given, panels, shortened

_MOST_NAMED = 50
_LONGEST_BESIDE = 8
"""A longer name goes above or below its node, where it cannot leave the figure."""
_DECADES = 3
"""Of weight, that the colours tell apart. Edges at the floor would otherwise take the scale."""
_COLOURS = ListedColormap(colormaps["GnBu"](np.linspace(0.5, 1, 128)))


def draw_network(network: Network, given: Given) -> list[Axes]:
    return _draw([(network, "")], given)


def draw_before_and_after(result: Result, given: Given) -> list[Axes]:
    titles = [
        f"{when}: H2² = {past.h2_squared:.4g}, objective = {past.objective:.4g}"
        for when, past in [("Before", result.history[0]), ("After", result.history[-1])]
    ]
    return _draw(list(zip([result.start, result.network], titles, strict=True)), given)


def _draw(titled: list[tuple[Network, str]], given: Given) -> list[Axes]:
    weights = np.concatenate([network.weights for network, _ in titled])
    heaviest = weights.max() if len(weights) else 1.0
    lightest = np.clip(weights.min(initial=heaviest), heaviest / 10**_DECADES, heaviest / 10)
    scale = LogNorm(lightest, heaviest)

    places = places_of(titled[0][0])
    height = corner_of(places).imag
    if height < 0.4:
        axes = panels(given, len(titled), 1, (10, (1 + 8 * height) * len(titled) + 0.8))
    else:
        axes = panels(given, 1, len(titled), (5.5 * len(titled) + 1, 1.3 + 4.7 * height))
    names = []
    for ax, (network, title) in zip(axes, titled, strict=True):
        if not places.keys() >= {*network.followers, *network.leaders}:  # it grew during the run
            places = places_of(network)
        edges = _draw_edges(ax, network, places, scale)
        draw_nodes(ax, network, places)
        names.append(list(draw_names(ax, network, places)))
        frame(ax, places, margin=0.1 if names[-1] else 0.02)
        ax.set_title(title, fontsize=11, pad=12)

    legend_below(axes[-1], columns=3)
    figure = axes[0].figure
    if len(weights):
        beyond = "min" if weights.min() < lightest else "neither"
        bar = figure.colorbar(
            edges, ax=axes, label="weight", shrink=0.7, format="%g", extend=beyond
        )
        bar.locator = LogLocator(subs=(1, 2, 5) if heaviest < 200 * lightest else (1,))
        bar.minorlocator = NullLocator()
    figure.figure.draw_without_rendering()
    for texts in names:
        drop_overlapping(texts)
    return axes


def frame(ax: Axes, places: Mapping[str, complex], margin: float) -> None:
    corner = corner_of(places)
    ax.set(xlim=(-margin, corner.real + margin), ylim=(-margin / 2, corner.imag + margin / 2))
    ax.set_aspect("equal")
    ax.set_axis_off()


def legend_below(ax: Axes, columns: int) -> None:
    legend = ax.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=columns, frameon=False)
    for handle in legend.get_lines():
        handle.set(markersize=8, markeredgewidth=0.8)


def places_of(network: Network) -> dict[str, complex]:
    return {name: complex(*place) for name, place in layout(network).items()}


def corner_of(places: Mapping[str, complex]) -> complex:
    """The upper right corner of the drawing, whose lower left is 0."""
    return complex(max(p.real for p in places.values()), max(p.imag for p in places.values()))


def zoom_of(network: Network) -> float:
    """How much thinner than in a small network everything has to be."""
    return min(1.0, (50 / (len(network.followers) + len(network.weights))) ** 0.35)


def _draw_edges(
    ax: Axes, network: Network, places: Mapping[str, complex], scale: LogNorm
) -> LineCollection:
    links = [(a, b) for a, b, _ in network.leader_links if b is not None]
    ax.add_collection(LineCollection(list(lines_between(links, places)), colors=GREY, ls=":", lw=1))
    lines = list(lines_between([(a, b) for a, b, _ in network.edges], places))
    widths = 0.4 + zoom_of(network) * (0.4 + 4 * network.weights / (scale.vmax or 1))
    edges = LineCollection(lines, array=network.weights, cmap=_COLOURS, norm=scale, lw=widths)
    ax.add_collection(edges)
    return edges


def lines_between(pairs: list[tuple[str, str]], places: Mapping[str, complex]) -> Iterator[Floats]:
    """A straight line for each pair, but a sheaf of arcs for parallel edges."""
    keys = [(min(pair), max(pair)) for pair in pairs]
    totals, drawn = Counter(keys), Counter[tuple[str, str]]()
    for key in keys:
        a, b, total = places[key[0]], places[key[1]], totals[key]
        bend = (2 * drawn[key] + 1 - total) / (total + 1)
        drawn[key] += 1
        yield arc(a, b, bend, 17 if bend else 2)


def arc(a: complex, b: complex, bend: float, count: int) -> Floats:
    """So many points from `a` to `b`, on a parabola."""
    t = np.linspace(0, 1, count)
    points = a + (b - a) * (t + 1j * bend * t * (1 - t))
    return np.column_stack([points.real, points.imag])


def draw_nodes(ax: Axes, network: Network, places: Mapping[str, complex]) -> None:
    inputs, size = set(network.inputs), 9 * zoom_of(network)
    others = [name for name in network.followers if name not in inputs]
    for label, names, marker, colour, width in [
        ("follower", others, "o", "white", size),
        ("input", network.inputs, "o", ORANGE, max(size, 6)),
        ("leader", network.leaders, "s", RED, max(size, 6)),
    ]:
        if points := [places[name] for name in names]:
            x, y = np.real(points), np.imag(points)
            ax.plot(x, y, marker, mfc=colour, mec="black", mew=width / 10, ms=width, label=label)


def draw_names(
    ax: Axes, network: Network, places: Mapping[str, complex], more: Sequence[tuple[str, str]] = ()
) -> Iterator[Text]:
    """Name each node of a small network, in the widest opening between its edges and `more`."""
    if len(places) > _MOST_NAMED:
        return
    bearings = defaultdict(list)
    links = [(a, b) for a, b, _ in [*network.edges, *network.leader_links]]
    for a, b in [*links, *more]:
        if b is not None:
            bearings[a].append(cmath.phase(places[b] - places[a]))
            bearings[b].append(cmath.phase(places[a] - places[b]))
    for name in dict.fromkeys([*network.leaders, *network.inputs, *network.followers]):
        angles = sorted(bearings[name]) or [-math.pi / 2]
        start, end = max(pairwise([*angles, angles[0] + math.tau]), key=lambda gap: gap[1] - gap[0])
        away = cmath.rect(1, (start + end) / 2)
        if len(name) > _LONGEST_BESIDE:
            away = 1j if away.imag > 0 else -1j
        style: dict[str, Any] = {
            "ha": "left" if away.real > 0.4 else "right" if away.real < -0.4 else "center",
            "va": "bottom" if away.imag > 0.4 else "top" if away.imag < -0.4 else "center",
            "bbox": {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.5},
        }
        at, offset = (places[name].real, places[name].imag), (8 * away.real, 8 * away.imag)
        yield ax.annotate(
            shortened(name), at, offset, textcoords="offset points", size=8, **style, **PLAIN
        )


def drop_overlapping(texts: list[Text]) -> None:
    """Of two names that collide keep the earlier, so leaders and inputs before the others."""
    kept: list[Text] = []
    for text in texts:
        if any(text.get_window_extent().overlaps(other.get_window_extent()) for other in kept):
            text.remove()
        else:
            kept.append(text)
