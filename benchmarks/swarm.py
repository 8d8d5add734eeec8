"""A swarm's round: beside the floor, by method and by shape."""

from collections.abc import Iterator

from h2swarm import generate
from h2swarm.runtime.options import SwarmOptions
from h2swarm.runtime.plan.methods import make_plan
from h2swarm.runtime.plan.placement import make_shares, step_roles

from .floor import floor_time
from .measure import duration, table
from .rounds import round_time

REPEATS = 3


def beside_the_floor() -> Iterator[list[object]]:
    for size in (16, 64, 200):
        network = generate("series-parallel", size, inputs=3)
        for method in ("sweep", "tree"):
            rounds = (12_000 if method == "sweep" else 4_000) // size
            pairs = [
                (round_time(network, rounds, method=method), floor_time(network, method, rounds))
                for _ in range(REPEATS)
            ]
            (swarm, messages), (floor, frames) = (
                sorted(side)[REPEATS // 2] for side in zip(*pairs, strict=True)
            )
            counts = f"{messages:,.0f} / {frames:,.0f}"
            yield [size, method, counts, duration(swarm), duration(floor), f"{swarm / floor:.2f}×"]


def by_method() -> Iterator[list[object]]:
    network = generate("series-parallel", 128, inputs=32)
    tree, sweep = (round_time(network, n, method=m)[0] for m, n in (("tree", 16), ("sweep", 100)))
    yield [duration(tree), duration(sweep), f"{tree / sweep:.1f}×"]


def by_shape() -> Iterator[list[object]]:
    shapes = [("series-parallel", 128, inputs) for inputs in (2, 8, 32)]
    shapes += [(kind, n, 2) for kind in ("path", "ladder", "series-parallel") for n in (64, 4_096)]
    for kind, size, inputs in shapes:
        network, row = generate(kind, size, inputs=inputs), [kind, f"{size:,}", inputs]
        for method in ("sweep", "tree"):
            plan = make_plan(network, method)
            roles = step_roles(plan, network, SwarmOptions())
            shares = make_shares(plan, roles, dict.fromkeys(roles, ""), network.weights.tolist())
            sent = sum(len(peer.exports) for share in shares.values() for peer in share.peers)
            row += [f"{sent:,}", f"{plan.height:,}"]
        yield row


if __name__ == "__main__":
    table(
        f"A round beside the floor (series-parallel, 3 inputs; medians of {REPEATS})",
        ["processes", "method", "messages a round: swarm / floor", "swarm", "floor", "ratio"],
        beside_the_floor(),
    )
    table("128 followers, 32 inputs", ["tree", "sweep", "tree / sweep"], by_method())
    table(
        "Signals between agents in a round, and the height that a pass climbs",
        ["network", "followers", "inputs", "sweep: signals", "height", "tree: signals", "height"],
        by_shape(),
    )
