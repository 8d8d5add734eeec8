"""The order in which the sweep eliminates followers."""

from ..network.model import Network


def elimination_order(network: Network) -> list[int]:
    """Every follower's index, in an order with little fill and a low elimination tree."""
    around: dict[int, set[int]] = {v: set() for v in range(len(network.followers))}
    for a, b in network.ends.tolist():
        around[a].add(b)
        around[b].add(a)
    order: list[int] = []
    while around:
        lowest = min(map(len, around.values()))
        limit, blocked = max(lowest + 2, lowest * 3 // 2), set[int]()
        for degree, v in sorted((len(star), v) for v, star in around.items()):
            if degree <= limit and v not in blocked:
                star = around.pop(v)
                blocked |= star
                order.append(v)
                for j in star:
                    around[j] = (around[j] | star) - {j, v}
    return order
