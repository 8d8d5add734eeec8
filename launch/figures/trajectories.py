"""The followers' states over time in a simulation."""

import math

import numpy as np
from matplotlib.axes import Axes

from ...core.dynamics import Simulation
from .canvas import GREY, PLAIN, Given, chart, panels, shortened

_MOST_COLOURED = 3
_MOST_GREY = 30


def draw_trajectories(simulation: Simulation, given: Given) -> list[Axes]:
    """A few noisy followers in colour, over others in grey: the same for any weights."""
    (ax,) = axes = panels(given, 1, 1, (8, 3.5))
    network, times, states = simulation.network, simulation.times, simulation.states
    coloured = network.noisy[:: math.ceil(len(network.noisy) / _MOST_COLOURED)]
    rest = np.delete(np.arange(len(network.followers)), coloured)
    grey = rest[:: math.ceil(len(rest) / _MOST_GREY) or 1]
    others = ax.plot(times, states[:, grey], color=GREY, linewidth=0.5, alpha=0.35)
    lines = ax.plot(times, states[:, coloured], linewidth=1)
    labels = [shortened(network.followers[i]) for i in coloured] + ["others"] * bool(others)
    legend = ax.legend(
        lines + others[:1], labels, loc="center left", bbox_to_anchor=(1, 0.5), frameon=False
    )
    for text in legend.get_texts():
        text.set(**PLAIN)
    ax.set(xlabel="time", ylabel="distance from the leaders", xlim=(0, times[-1]))
    measured = f"variance {simulation.measured}" if simulation.stable else simulation.measured
    figures = f"{measured}, H2² = {simulation.h2_squared:.4g}"
    ax.set_title(figures, loc="right", size=10)
    chart(ax)
    return axes
