"""Which drones of a formation should hear the leader?

Wind shakes all 49 drones of a square formation, and only four can have a long-range radio. Choose
those that lower H2 most, and compare with the obvious choice, the corners.
"""

import networkx as nx

import h2swarm

formation = nx.grid_2d_graph(7, 7)

found = h2swarm.design(formation, "add-inputs", 4, noise="all")
for drone, h2_squared in zip(found.chosen, found.steps, strict=True):
    print(f"add {drone}: H2² = {h2_squared:.3f}")
print(f"no four can go below H2² = {found.lower_bound:.3f}")

corners = h2swarm.Network(formation, inputs=[(0, 0), (0, 6), (6, 0), (6, 6)], noise="all")
print(f"the four corners: H2² = {h2swarm.h2_norm(corners) ** 2:.3f}")
