"""A decomposition tree with its root on the left, each branch as wide as its current."""

from matplotlib.axes import Axes

from ...core.circuit.tree.decomposition import Tree
from ...core.circuit.tree.method import Flow
from ...core.errors import counted
from .canvas import BLUE, GREEN, GREY, ORANGE, PLAIN, Given, panels, shortened

_MOST_NODES = 75
_STYLES = {
    "series": ("s", ORANGE),
    "parallel": ("o", BLUE),
    "edge": (".", "black"),
    "subtree": ("<", GREEN),
}


def draw_tree(flow: Flow, given: Given) -> list[Axes]:
    tree = flow.tree
    depth = tree.depth_within(_MOST_NODES)
    places, tips = _places(tree, depth)
    (ax,) = axes = panels(given, 1, 1, (8, 1.6 + 0.22 * len(tips)))

    styled: dict[str, list[tuple[float, float]]] = {label: [] for label in _STYLES}
    for node, (x, y) in places.items():
        if node in tips:
            styled["edge" if tree.kinds[node] == "leaf" else "subtree"].append((x, y))
            ax.plot([x, depth + 0.5], [y, y], color=GREY, linewidth=0.5, linestyle=":")
            continue
        styled[tree.kinds[node]].append((x, y))
        for child in tree.children[node]:
            right, level = places[child]
            width = 0.6 + 3.4 * flow.currents[child]
            ax.plot([x, x, right], [y, level, level], color=GREY, lw=width, solid_capstyle="butt")
    for label, (marker, colour) in _STYLES.items():
        if styled[label]:
            ax.plot(*zip(*styled[label], strict=True), marker, color=colour, ms=8, label=label)

    ax.yaxis.tick_right()
    counts = tree.leaf_counts()
    labels = [_label(tree, node, counts[node]) for node in tips]
    ax.set_yticks(range(len(tips)), labels, fontsize=9, **PLAIN)
    ax.tick_params(length=0)
    ax.set(xticks=[], xlim=(-0.5, depth + 0.5), ylim=(len(tips) - 0.4, -0.6), frame_on=False)
    ax.set_title(
        f"Input {shortened(tree.input)}: resistance {flow.resistances[tree.root]:.4g}, "
        f"{counted(tree.leaves, 'edge')}, height {tree.height:,}",
        loc="left",
        fontsize=11,
        **PLAIN,
    )
    note = "a branch is as wide as its current"
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=4, frameon=False, title=note)
    return axes


def _places(tree: Tree, depth: int) -> tuple[dict[int, tuple[float, float]], list[int]]:
    """Where each tree node down to `depth` goes, and those that end a branch, one to a row."""
    levels, tips, pending = {}, [], [(tree.root, 0)]
    while pending:
        node, level = pending.pop()
        levels[node] = level
        if level < depth and tree.children[node]:
            pending += [(child, level + 1) for child in reversed(tree.children[node])]
        else:
            tips.append(node)
    rows: dict[int, float] = {node: row for row, node in enumerate(tips)}
    for node in sorted(levels.keys() - rows.keys()):
        rows[node] = sum(rows[child] for child in tree.children[node]) / 2
    return {node: (level, rows[node]) for node, level in levels.items()}, tips


def _label(tree: Tree, node: int, leaves: int) -> str:
    source, sink = tree.terminal_names(node)
    ends = f"{shortened(source)} → {'(leaders)' if sink is None else shortened(sink)}"
    return ends if leaves == 1 else f"{ends}, {counted(leaves, 'edge')}"
