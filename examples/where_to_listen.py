"""Which drones of a formation should hear the leader?

Wind shakes all 49 drones of a square formation, and only four can have a long-range radio. Add
them one at a time where they lower H2 most, and compare with the obvious choice, the corners.
"""

import networkx as nx

import h2swarm

formation = nx.grid_2d_graph(7, 7)


def h2(listeners: list[tuple[int, int]]) -> float:
    return h2swarm.h2_norm(h2swarm.Network(formation, inputs=listeners, noise="all"))


chosen: list[tuple[int, int]] = []
for _ in range(4):
    others = [drone for drone in formation if drone not in chosen]
    chosen.append(min(others, key=lambda drone: h2([*chosen, drone])))
    print(f"add {chosen[-1]}: H2 = {h2(chosen):.3f}")
print(f"the four corners: H2 = {h2([(0, 0), (0, 6), (6, 0), (6, 6)]):.3f}")
