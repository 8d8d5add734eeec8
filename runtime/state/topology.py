"""A network that changes while the swarm runs.

Unlike a `Network`, a topology may hold followers with no path to a leader. They are *parked*: they
keep their edges and weights, and take part again once they are linked.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from ...core.errors import InputError, suggestion
from ...core.network.model import Edge, Graph, Network, Noise
from ...protocol.messages import Action, Edit
from .names import check_names

_NAMES: dict[Action, tuple[float, float, str]] = {
    "add-edge": (2, 2, "two followers"),
    "remove-edge": (2, 2, "two followers"),
    "add-follower": (1, math.inf, "the new follower, then its neighbours"),
    "remove-follower": (1, 1, "one follower"),
    "add-leader-link": (1, 2, "a follower, and perhaps a leader"),
    "remove-leader-link": (1, 2, "a follower, and perhaps a leader"),
    "restart": (0, 0, "no names"),
}


def check_edit(edit: Edit) -> None:
    """Refuse an edit that is wrong for any network."""
    least, most, wanted = _NAMES[edit.action]
    if not least <= len(edit.names) <= most:
        raise InputError(f"{edit.action} takes {wanted}.")
    if len(set(edit.names)) < len(edit.names):
        raise InputError(f"{edit.action} was given one name twice.")
    check_names(*edit.names)
    # A change is journalled before it is computed, so an overflow would end the run for good.
    if not 1e-20 <= edit.weight <= 1e20:
        raise InputError(f"A new weight must be positive, from 1e-20 to 1e20, not {edit.weight}.")


def describe(edit: Edit) -> str:
    return " ".join([edit.action, *edit.names])


@dataclass(frozen=True)
class Topology:
    followers: tuple[str, ...]
    leaders: tuple[str, ...]
    edges: tuple[Edge, ...]
    leader_links: tuple[tuple[str, str | None, float], ...]
    noise: Noise
    positions: Mapping[str, tuple[float, ...]]
    absent: tuple[str, ...] = ()
    """Followers whose vehicles are gone. Their edges wait here, in case they return."""

    @classmethod
    def of(cls, network: Network) -> Topology:
        check_names(*network.followers)
        topology = cls(
            network.followers,
            network.leaders,
            tuple(network.edges),
            network.leader_links,
            network.noise,
            network.positions,
        )
        # These are known, and working them out again would take seconds on a large network.
        vars(topology).update(network=network, _active=frozenset(network.followers))
        return topology

    @cached_property
    def network(self) -> Network | None:
        """The part that reaches a leader, or None if that has no noisy follower."""
        active = self._active
        listed = not isinstance(self.noise, str)
        noise = [name for name in self.noise if name in active] if listed else self.noise
        if not active or not noise:
            return None
        links = [link for link in self.leader_links if link[0] in active]
        return Network(
            [edge for edge in self.edges if self._takes_part(edge)]
            + [link for link in links if link[1] is not None],
            inputs=[follower for follower, leader, _ in links if leader is None],
            leaders=self.leaders,
            noise=noise,
            positions=self.positions,
            nodes=[*(name for name in self.followers if name in active), *self.leaders],
        )

    @cached_property
    def parked(self) -> tuple[str, ...]:
        accounted = self._active.union(self.absent)
        return tuple(name for name in self.followers if name not in accounted)

    @cached_property
    def _active(self) -> frozenset[str]:
        present = set(self.followers).difference(self.absent)
        graph = Graph.of((e for e in self.edges if present.issuperset(e[:2])), self.followers)
        inputs = present.intersection(link[0] for link in self.leader_links)
        reached = graph.reached_from(i for i, name in enumerate(graph.names) if name in inputs)
        return frozenset(name for name, flag in zip(graph.names, reached, strict=True) if flag)

    def _takes_part(self, edge: Edge) -> bool:
        return edge[0] in self._active and edge[1] in self._active

    def with_weights_of(self, network: Network) -> Topology:
        """Take the weights of `network`, which has the edges of `self.network`."""
        weights = iter(network.weights.tolist())
        edges = ((*e[:2], next(weights)) if self._takes_part(e) else e for e in self.edges)
        return replace(self, edges=tuple(edges))

    def edited(self, edit: Edit) -> Topology:
        """The topology after an edit. Edges that survive keep their order and their weights."""
        check_edit(edit)
        first, *others = edit.names
        if edit.action != "add-follower":
            self._require(first)
        match edit.action:
            case "add-edge":
                self._require(*others)
                return replace(self, edges=(*self.edges, (first, others[0], edit.weight)))
            case "remove-edge":
                self._require(*others)
                kept = tuple(edge for edge in self.edges if {*edge[:2]} != {*edit.names})
                if kept == self.edges:
                    raise InputError(f"There is no edge between {first!r} and {others[0]!r}.")
                return replace(self, edges=kept)
            case "add-follower":
                if first in self.followers or first in self.leaders:
                    raise InputError(f"{first!r} is in the network already.")
                self._require(*others)
                edges = (*self.edges, *((first, other, edit.weight) for other in others))
                return replace(self, followers=(*self.followers, first), edges=edges)
            case "remove-follower":
                return replace(
                    self,
                    followers=tuple(name for name in self.followers if name != first),
                    edges=tuple(edge for edge in self.edges if first not in edge[:2]),
                    leader_links=tuple(link for link in self.leader_links if link[0] != first),
                    absent=tuple(name for name in self.absent if name != first),
                )
            case "add-leader-link":
                return self._with_leader_link(first, others[0] if others else None, edit.weight)
            case _:
                return self._without_leader_link(first, others[0] if others else None)

    def around(self, edit: Edit) -> Topology:
        """The part that an edit can touch: its followers, and the first one's edges and links."""
        first, *_ = edit.names
        edges = tuple(edge for edge in self.edges if first in edge[:2])
        named = {*edit.names, *(name for edge in edges for name in edge[:2])}
        followers = tuple(name for name in self.followers if name in named)
        links = tuple(link for link in self.leader_links if link[0] == first)
        return Topology(followers, self.leaders, edges, links, "all", {})

    def undoing(self, edit: Edit, before: Topology) -> Topology:
        """Take back an edit, keeping what has happened since. `before` is what was `around` it."""
        name, *_ = edit.names
        if edit.action == "add-follower":
            return self.edited(Edit("remove-follower", (name,)))
        after = before.edited(edit)
        followers = tuple(
            dict.fromkeys([*self.followers, *{*before.followers} - {*after.followers}])
        )
        edges, links = list(self.edges), list(self.leader_links)
        if edit.action == "add-edge":  # the newest of the pair, whose weight has adapted since
            for i in [i for i, edge in enumerate(edges) if edge[:2] == edit.names][-1:]:
                del edges[i]
        elif edit.action == "add-leader-link" and after.leader_links[-1] in links:
            links.remove(after.leader_links[-1])
        known, kept = set(followers), {*after.edges, *after.leader_links}
        edges += [e for e in before.edges if e not in kept and known.issuperset(e[:2])]
        links += [
            link
            for link in before.leader_links
            if link not in kept and link not in self.leader_links and link[0] in known
        ]
        return replace(self, followers=followers, edges=tuple(edges), leader_links=tuple(links))

    def _with_leader_link(self, follower: str, leader: str | None, weight: float) -> Topology:
        # A link to no leader in particular makes an input, which has one link of weight 1.
        if leader is None and (weight != 1 or (follower, None, 1.0) in self.leader_links):
            leader = next(iter(self.leaders), "leader")
        if leader in self.followers:
            raise InputError(f"{leader!r} is a follower. Name a leader, or use add-edge.")
        leaders = tuple(dict.fromkeys([*self.leaders, leader])) if leader else self.leaders
        links = (*self.leader_links, (follower, leader or None, weight))
        return replace(self, leaders=leaders, leader_links=links)

    def _without_leader_link(self, follower: str, leader: str | None) -> Topology:
        kept = tuple(
            link
            for link in self.leader_links
            if link[0] != follower or leader not in (None, link[1])
        )
        if kept == self.leader_links:
            raise InputError(
                f"{follower!r} has no link to {repr(leader) if leader else 'a leader'}."
            )
        return replace(self, leader_links=kept)

    def _require(self, *names: str) -> None:
        for name in names:
            if name in self.leaders:
                raise InputError(
                    f"{name!r} is a leader. Use add-leader-link or remove-leader-link."
                )
            if name not in self.followers:
                raise InputError(f"Unknown follower {name!r}. {suggestion(name, self.followers)}")
