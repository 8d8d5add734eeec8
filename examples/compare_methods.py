"""Which method for which radio? `tree`, `sweep` and `gossip` against packet loss and speed.

    python examples/compare_methods.py [FIGURE [SEEDS]]

It simulates the demo's twelve followers, on all cores, and draws the README's comparison.
"""

import sys
from pathlib import Path
from statistics import fmean

from matplotlib.figure import Figure

import h2swarm
from h2swarm.core.network.generators import demo_network

path = Path(sys.argv[1] if len(sys.argv) > 1 else "comparison.png")
seeds = int(sys.argv[2]) if len(sys.argv) > 2 else 10
methods = ["tree", "sweep", "gossip"]
common = {"rule": "monotone", "tol": 1e-3, "seeds": seeds, "jobs": 0}
network = demo_network()

# Standing still: how long from poor weights to good ones?
still = h2swarm.experiment(
    network,
    [{"kind": "loss", "rate": 0}],
    vary={"method": methods, "loss.rate": [0, 0.05, 0.1, 0.2, 0.3]},
    **common,
)

# Moving, from the best weights: how well does each keep up while a tenth of the packets is lost?
moving = h2swarm.experiment(
    h2swarm.optimize(network, rule="monotone").network,
    [{"kind": "motion", "radius": 2.5, "speed": 0}, {"kind": "loss", "rate": 0.1}],
    vary={"method": methods, "motion.speed": [0, 0.1, 0.25, 0.5, 1]},
    duration=20,
    **common,
)

figure = Figure(figsize=(10, 3.9), layout="constrained")
left, right = figure.subplots(1, 2)
h2swarm.plot(still, y="time_to_1pct", ax=left)
h2swarm.plot(moving, y="excess_mean", ax=right)
left.set_xlabel("packets lost, standing still")
left.xaxis.set_major_formatter("{x:.0%}")
right.set_xlabel("speed (m/s), with a radius of 2.5 m and 10% of packets lost")
figure.savefig(path, dpi=130)

for rows, factor, column in (
    (still, "loss.rate", "time_to_1pct"),
    (moving, "motion.speed", "excess_mean"),
):
    print(f"\n{column} by {factor}: {', '.join(methods)}")
    for level in dict.fromkeys(row.factors[factor] for row in rows):
        cells = [[r for r in rows if r.factors == {"method": m, factor: level}] for m in methods]
        means = (
            fmean(r.time if (x := getattr(r, column)) is None else x for r in c) for c in cells
        )
        print(f"{level:5.2f}", *(f"{mean:9.4f}" for mean in means))
