"""An experiment's measures against one of its factors, with a line for each level of the others."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import cycle, product
from statistics import fmean
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from ...core.errors import InputError, suggestion
from ...runtime.simulation.table import Level, Row
from .canvas import BLUE, GREEN, ORANGE, PLAIN, RED, Given, chart, legend_above, panels

MEASURES = {
    "recovery_mean": "mean time to recover (s)",
    "recovery_max": "longest time to recover (s)",
    "time": "time of the whole run (s)",
    "time_to_1pct": "time to within 1% of the optimum (s)",
    "excess_mean": "mean excess over the optimum",
    "excess_max": "worst excess over the optimum",
    "bytes": "bytes sent",
    "messages": "messages sent",
    "resends": "messages resent",
    "rounds": "rounds",
}
_STYLES = [
    {"color": colour, "marker": marker, "linestyle": line}
    for line, (colour, marker) in product(
        ("-", "--", ":"), zip((BLUE, ORANGE, GREEN, "black"), "os^D", strict=True)
    )
]
_RESAMPLES = 2_000
_LOG_FROM = 50
"""Means that differ by this factor get a logarithmic axis."""


def draw_experiments(
    tables: Mapping[str, Sequence[Row]], x: str | None, y: Sequence[str], given: Given
) -> list[Axes]:
    """A dot for each run, and a line through the means with their 95% confidence intervals."""
    rows = [row for table in tables.values() for row in table]
    x, measures = _abscissa(rows, x), _measures(rows, y)
    series = _series(tables, x)
    axes = panels(given, len(measures), 1, (7, 1.5 + 2.6 * len(measures)), sharex=True)
    for ax, measure in zip(axes, measures, strict=True):
        means = []
        for (label, runs), style in zip(series.items(), cycle(_STYLES)):
            means += _draw_series(ax, _by_level(runs, x, measure), label, style)
        if measure == "time_to_1pct":
            _mark(ax, [r for r in rows if r.time_to_1pct is None], x, measure, "2", "not by then")
        if ax is axes[-1]:
            _mark(ax, [row for row in rows if row.problems], x, measure, "x", "failed run")
        _scale(ax, measure, means)
        if ax is axes[0] or len(ax.get_legend_handles_labels()[1]) > len(series):
            legend_above(ax, columns=3 if max(map(len, series)) > 12 else 4)
            for text in ax.get_legend().get_texts():  # type: ignore[union-attr]
                text.set(**PLAIN)
    axes[-1].set_xlabel(x, **PLAIN)
    if x == "seed":
        axes[-1].locator_params(axis="x", integer=True, min_n_ticks=1)
    return axes


def confidence_interval(values: Sequence[float]) -> tuple[float, float]:
    """95% for the mean, by the percentile bootstrap: times under loss are far from normal."""
    draws = np.random.default_rng(0).choice(values, (_RESAMPLES, len(values)))
    low, high = np.percentile(draws.mean(axis=1), [2.5, 97.5])
    return float(low), float(high)


def _abscissa(rows: Sequence[Row], x: str | None) -> str:
    """By default the first factor that every run has, and a number before a word."""
    shared = [name for name in rows[0].factors if all(name in row.factors for row in rows)]
    choices = [*sorted(shared, key=lambda name: isinstance(rows[0].factors[name], str)), "seed"]
    if x is not None and x not in choices:
        raise InputError(f"--x {x!r} is not a factor of every run. {suggestion(x, choices)}")
    return x or choices[0]


def _measures(rows: Sequence[Row], y: Sequence[str]) -> Sequence[str]:
    def is_known(measure: str) -> bool:
        if measure == "time_to_1pct":
            return all(row.version > 1 for row in rows)
        return any(getattr(row, measure) is not None for row in rows)

    for measure in y:
        if measure not in MEASURES:
            raise InputError(f"Unknown --y {measure!r}. {suggestion(measure, MEASURES)}")
        if not is_known(measure):
            raise InputError(f"These runs have no {measure!r}. Choose another --y.")
    usual = ["time_to_1pct", "excess_mean"] if is_known("time_to_1pct") else ["time"]
    return y or list(filter(is_known, ["recovery_mean", *usual]))


def _series(tables: Mapping[str, Sequence[Row]], x: str) -> dict[str, list[Row]]:
    """The runs that differ only in `x` and the seed, named by what sets them apart."""

    def traits(table: str, row: Row) -> dict[str, Level]:
        known = {"file": table, "backend": row.backend, "method": row.method, **row.factors}
        return {name: level for name, level in known.items() if name != x}

    def words(name: str, level: Level) -> str:
        return level if isinstance(level, str) else f"{name} = {level:g}"

    runs = [(traits(table, row), row) for table, rows in tables.items() for row in rows]
    names = dict.fromkeys(name for own, _ in runs for name in own)
    telling = [name for name in names if len({own.get(name) for own, _ in runs}) > 1]
    series = defaultdict(list)
    for own, row in runs:
        shown = [name for name in telling or ("backend", "method") if own.get(name, "") != ""]
        series[", ".join(words(name, own[name]) for name in shown) or "no round"].append(row)
    return series


def _point(row: Row, x: str, measure: str) -> tuple[Level, float | None]:
    """A run that never came within 1% counts with its whole time, or the mean would flatter."""
    value = getattr(row, measure)
    never = measure == "time_to_1pct" and value is None
    return row.seed if x == "seed" else row.factors[x], row.time if never else value


def _by_level(runs: Sequence[Row], x: str, measure: str) -> dict[Any, list[float]]:
    values = defaultdict(list)
    for level, value in sorted((_point(row, x, measure) for row in runs), key=lambda p: p[0]):
        if value is not None:
            values[level].append(value)
    return values


def _draw_series(
    ax: Axes, values: Mapping[Any, list[float]], label: str, style: dict[str, Any]
) -> list[float]:
    levels, means, colour = list(values), list(map(fmean, values.values())), style["color"]
    dots = [(level, value) for level in levels for value in values[level]]
    ax.plot([x for x, _ in dots], [y for _, y in dots], ".", color=colour, alpha=0.25, ms=4)
    intervals = np.array([confidence_interval(values[level]) for level in levels]).reshape(-1, 2)
    if len(levels) > 1 and not isinstance(levels[0], str):
        ax.fill_between(levels, *intervals.T, color=colour, alpha=0.18, linewidth=0)
    else:
        ax.vlines(levels, *intervals.T, color=colour)
        style = style | {"linestyle": "none"}
    ax.plot(levels, means, label=label, ms=5, **style)
    return means


def _mark(ax: Axes, rows: Sequence[Row], x: str, measure: str, marker: str, label: str) -> None:
    points = [point for row in rows if (point := _point(row, x, measure))[1] is not None]
    if points:
        ax.plot(*zip(*points, strict=True), marker, color=RED, ms=9, mew=2, label=label)


def _scale(ax: Axes, measure: str, means: Sequence[float]) -> None:
    ax.set_ylabel(MEASURES[measure])
    if means and 0 < _LOG_FROM * min(means) < max(means):
        ax.set_yscale("log")
        scale, unit = (100, "%") if measure.startswith("excess") else (1, "")
        ax.yaxis.set_major_formatter(lambda value, _: f"{value * scale:g}{unit}")
    else:
        ax.set_ylim(0, ax.get_ylim()[1] * 1.05)
        if measure.startswith("excess"):
            ax.yaxis.set_major_formatter(PercentFormatter(1))
    chart(ax)
