"""H2², the objective and the gap by round, with faults and recoveries marked."""

from dataclasses import astuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ...core.circuit.result import Result
from .canvas import BLUE, GREEN, GREY, ORANGE, RED, Given, chart, legend_above, panels

_MARKS = [
    ("fault or change", {"fault", "lost", "cut", "change"}, RED, "v", 0.97),
    ("recovery", {"recovered"}, GREEN, "^", 0.91),
]
_MOST_DOTTED = 60


def draw_convergence(result: Result, given: Given) -> list[Axes]:
    top, bottom = axes = panels(given, 2, 1, (7, 5.5), sharex=True)
    history = np.array([astuple(past) for past in result.history])
    # A long run keeps only both ends of its history, and no line should bridge the rest.
    holes = np.flatnonzero(np.diff(history[:, 0]) > 1) + 1
    rounds, h2_squared, objective, gap = np.insert(history, holes, np.nan, axis=0).T
    marker = "." if len(history) <= _MOST_DOTTED else ""

    top.plot(rounds, objective, color=ORANGE, marker=marker, label="objective")
    top.plot(rounds, h2_squared, color=BLUE, marker=marker, label="H2²")
    top.set_ylabel("H2² and objective")
    if np.nanmax(objective) > 20 * np.nanmin(h2_squared):
        top.set_yscale("log")

    bottom.plot(rounds, gap, color="black", marker=marker, label="gap")
    if result.settings.tol:
        goal = result.settings.tol * objective
        bottom.plot(rounds, goal, color=GREY, linestyle="--", label="converged below this")
    if (gap > 0).any():
        bottom.set_yscale("log")
    bottom.set(xlabel="round", ylabel="gap to the optimum, at most")
    bottom.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))

    for label, kinds, colour, symbol, height in _MARKS:
        if marked := sorted({event.round for event in result.events if event.kind in kinds}):
            for ax in axes:
                across = ax.get_xaxis_transform()
                ax.vlines(marked, 0, 1, colour, transform=across, linewidth=0.7, alpha=0.3)
            heights, across = [height] * len(marked), top.get_xaxis_transform()
            top.plot(marked, heights, symbol, color=colour, transform=across, label=label)
    top.margins(y=0.2 if result.events else 0.05)
    for ax in axes:
        chart(ax)
        legend_above(ax, columns=4)
    return axes
