"""Whose loss hurts most, and how much does a live swarm win back?

Rank the followers in one process. Then run the swarm, take the worst one out of it, and let the
others adapt.
"""

import asyncio

import h2swarm

network = h2swarm.generate("grid", 16, inputs=2, noise="all")


def h2_without(tuned: h2swarm.Network, lost: str) -> float:
    edges = [edge for edge in tuned.edges if lost not in edge]
    inputs = [name for name in tuned.inputs if name != lost]
    return h2swarm.h2_norm(h2swarm.Network(edges, inputs=inputs, noise="all"))


async def main() -> None:
    async with h2swarm.Swarm(network, rule="monotone", follow=True) as swarm:
        whole = await swarm.result()
        worst = max(network.followers, key=lambda name: h2_without(whole.network, name))
        await swarm.remove_follower(worst)
        adapted = await swarm.result()
    print(f"all there: H2 = {whole.h2:.3f}")
    print(f"without follower {worst}: H2 = {h2_without(whole.network, worst):.3f}")
    print(f"{adapted.rounds - whole.rounds} rounds later: H2 = {adapted.h2:.3f}")


asyncio.run(main())
