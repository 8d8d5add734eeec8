"""A network, or one before and after optimising, with each edge as wide as its weight."""

import cmath
import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.text import Text
from matplotlib.ticker import LogLocator, NullLocator

from ...core.network.layout import layout
from ...core.network.model import Floats, Network
from ...core.result import Result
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

    places = _places(titled[0][0])
    height = _corner(places).imag
    if height < 0.4:
        axes = panels(given, len(titled), 1, (10, (1 + 8 * height) * len(titled) + 0.8))
    else:
        axes = panels(given, 1, len(titled), (5.5 * len(titled) + 1, 1.3 + 4.7 * height))
    names = []
    for ax, (network, title) in zip(axes, titled, strict=True):
        if not places.keys() >= {*network.followers, *network.leaders}:  # it grew during the run
            places = _places(network)
        edges = _draw_edges(ax, network, places, scale)
        _draw_nodes(ax, network, places)
        names.append(list(_draw_names(ax, network, places)))
        margin, corner = (0.1 if names[-1] else 0.02), _corner(places)
        ax.set(xlim=(-margin, corner.real + margin), ylim=(-margin / 2, corner.imag + margin / 2))
        ax.set_aspect("equal")
        ax.set_title(title, fontsize=11, pad=12)
        ax.set_axis_off()

    legend = axes[-1].legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=3, frameon=False)
    for handle in legend.get_lines():
        handle.set(markersize=8, markeredgewidth=0.8)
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
        _drop_overlapping(texts)
    return axes


def _places(network: Network) -> dict[str, complex]:
    return {name: complex(*place) for name, place in layout(network).items()}


def _corner(places: Mapping[str, complex]) -> complex:
    """The upper right corner of the drawing, whose lower left is 0."""
    return complex(max(p.real for p in places.values()), max(p.imag for p in places.values()))


def _zoom(network: Network) -> float:
    """How much thinner than in a small network everything has to be."""
    return min(1.0, (50 / (len(network.followers) + len(network.weights))) ** 0.35)


def _draw_edges(
    ax: Axes, network: Network, places: Mapping[str, complex], scale: LogNorm
) -> LineCollection:
    links = [(a, b) for a, b, _ in network.leader_links if b is not None]
    ax.add_collection(LineCollection(list(_lines(links, places)), colors=GREY, ls=":", lw=1))
    lines = list(_lines([(a, b) for a, b, _ in network.edges], places))
    widths = 0.4 + _zoom(network) * (0.4 + 4 * network.weights / (scale.vmax or 1))
    edges = LineCollection(lines, array=network.weights, cmap=_COLOURS, norm=scale, lw=widths)
    ax.add_collection(edges)
    return edges


def _lines(pairs: list[tuple[str, str]], places: Mapping[str, complex]) -> Iterator[Floats]:
    """A straight line for each pair, but a sheaf of arcs for parallel edges."""
    keys = [(min(pair), max(pair)) for pair in pairs]
    totals, drawn = Counter(keys), Counter[tuple[str, str]]()
    for key in keys:
        a, b, total = places[key[0]], places[key[1]], totals[key]
        bend = (2 * drawn[key] + 1 - total) / (total + 1)
        drawn[key] += 1
        t = np.linspace(0, 1, 17 if bend else 2)
        points = a + (b - a) * (t + 1j * bend * t * (1 - t))
        yield np.column_stack([points.real, points.imag])


def _draw_nodes(ax: Axes, network: Network, places: Mapping[str, complex]) -> None:
    inputs, size = set(network.inputs), 9 * _zoom(network)
    others = [name for name in network.followers if name not in inputs]
    for label, names, marker, colour, width in [
        ("follower", others, "o", "white", size),
        ("input", network.inputs, "o", ORANGE, max(size, 6)),
        ("leader", network.leaders, "s", RED, max(size, 6)),
    ]:
        if points := [places[name] for name in names]:
            x, y = np.real(points), np.imag(points)
            ax.plot(x, y, marker, mfc=colour, mec="black", mew=width / 10, ms=width, label=label)


def _draw_names(ax: Axes, network: Network, places: Mapping[str, complex]) -> Iterator[Text]:
    """Name each node of a small network, in the widest opening between its edges."""
    if len(places) > _MOST_NAMED:
        return
    bearings = defaultdict(list)
    for a, b, _ in [*network.edges, *network.leader_links]:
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


def _drop_overlapping(texts: list[Text]) -> None:
    """Of two names that collide keep the earlier, so leaders and inputs before the others."""
    kept: list[Text] = []
    for text in texts:
        if any(text.get_window_extent().overlaps(other.get_window_extent()) for other in kept):
            text.remove()
        else:
            kept.append(text)
