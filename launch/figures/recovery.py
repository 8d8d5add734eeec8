"""What faults cost in an experiment: recovery and run times against the parameter that varied."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from statistics import fmean

from matplotlib.axes import Axes

from ...runtime.simulation.table import Row
from .canvas import BLUE, GREEN, ORANGE, PLAIN, RED, Given, chart, legend_above, panels

_COLOURS = BLUE, ORANGE, GREEN, "black"

Measure = Callable[[Row], float | None]


def draw_recovery(rows: Sequence[Row], given: Given) -> list[Axes]:
    """A dot for each run and a line through the means, for each backend and method."""
    measures: dict[str, Measure] = {
        "mean time to recover (s)": lambda row: row.recovery_mean,
        "time of the whole run (s)": lambda row: row.time,
    }
    if all(row.recovery_mean is None for row in rows):  # lost messages only cost time
        measures = dict([measures.popitem()])
    axes = panels(given, len(measures), 1, (7, 1.5 + 2.2 * len(measures)), sharex=True)

    varies = all(row.value is not None for row in rows)
    series = defaultdict(list)
    for row in rows:
        series[f"{row.backend}, {row.method}"].append(row)

    def place(row: Row) -> float:
        return row.value if varies and row.value is not None else row.seed

    for ax, (name, measure) in zip(axes, measures.items(), strict=True):
        for number, (label, runs) in enumerate(series.items()):
            points = [(place(row), y) for row in runs if (y := measure(row)) is not None]
            _draw_series(ax, points, label, _COLOURS[number % len(_COLOURS)])
        ax.set_ylabel(name)
        chart(ax)
    if failed := [(place(row), row.time) for row in rows if row.problems]:
        axes[-1].plot(*zip(*failed, strict=True), "x", color=RED, ms=9, mew=2, label="failed run")
        legend_above(axes[-1], columns=3)
    legend_above(axes[0], columns=3)
    for ax in axes:
        ax.set_ylim(0, ax.get_ylim()[1] * 1.05)
    parameters = ", ".join(dict.fromkeys(row.parameter for row in rows))
    axes[-1].set_xlabel(parameters if varies else "seed", **PLAIN)
    if not varies:
        axes[-1].locator_params(axis="x", integer=True, min_n_ticks=1)
    return axes


def _draw_series(ax: Axes, points: list[tuple[float, float]], label: str, colour: str) -> None:
    at = defaultdict(list)
    for x, y in sorted(points):
        at[x].append(y)
    ax.plot([x for x, _ in points], [y for _, y in points], ".", color=colour, alpha=0.35)
    ax.plot(list(at), list(map(fmean, at.values())), "o-", color=colour, label=label)
