"""Whose loss hurts most, and how much does a live swarm win back?

Run the swarm, and rank its followers at the weights that it found. Then take the worst one out of
it, and let the others adapt.
"""

import asyncio

import h2swarm

network = h2swarm.generate("grid", 16, inputs=2, noise="all")


async def main() -> None:
    async with h2swarm.Swarm(network, rule="monotone", follow=True) as swarm:
        whole = await swarm.result()
        worst, rise = h2swarm.rank(whole.network).followers[0]
        await swarm.remove_follower(worst)
        adapted = await swarm.result()
    print(f"all there: H2² = {whole.h2_squared:.3f}")
    print(f"without follower {worst}: H2² = {whole.h2_squared + rise:.3f}")
    print(f"{adapted.rounds - whole.rounds} rounds later: H2² = {adapted.h2_squared:.3f}")


asyncio.run(main())
