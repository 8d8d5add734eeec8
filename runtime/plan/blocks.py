"""A round of the sweep in blocks, whose signals are whole arrays.

With B blocks, signal b holds the weights of block b's edges, and signal B + b its three sums: of
the terms of H2², of the squared weights, and of the terms of the gap. The coordinator is told
those. The cut depends on the network and on `--agents`, and not on which agents are alive, so
faults change no bit.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from msgspec import structs

from ...core.circuit.rules import OptimizerSettings
from ...core.circuit.sweep.cut import EliminationTree, Part
from ...core.errors import InputError, counted
from ...core.network.model import Floats, Indices, Network
from ...protocol import messages as m
from ...protocol.codec import MAX_FRAME
from ..options import MAX_AGENTS
from .round import Plan, exact_sum

MAX_BLOCK = 30_000_000
"""The bytes that describe a block. One frame takes two: an agent's own, and the top."""
_STEP_COST = 5_000
"""The nanoseconds of a step in plain Python."""


@dataclass
class BlockPlan(Plan):
    """Its `homes` are the numbers of packed agents."""

    parts: list[Part] = field(default_factory=list)

    @property
    def reported(self) -> int:
        return 2 * len(self.parts)

    @property
    def reported_numbers(self) -> int:
        return self.edges + 3 * len(self.parts)

    def places(self, signals: Sequence[int]) -> Indices:
        sums = self.edges + np.arange(3 * len(self.parts)).reshape(-1, 3)
        places = [*(part.edges for part in self.parts), *sums]
        return np.concatenate([places[signal] for signal in signals])

    def figures(self, reported: Floats, settings: OptimizerSettings) -> tuple[float, float, float]:
        h2_squared, squared_norm, gap = map(exact_sum, reported[self.edges :].reshape(-1, 3).T)
        return h2_squared, h2_squared + settings.cost(squared_norm), max(gap, 0.0)

    def work(self, steps: Sequence[m.Step]) -> float:
        return sum(self.parts[b].cost for b in _blocks_in(steps)) / _STEP_COST

    def followers_at(self, step: int) -> Sequence[int]:
        own = [self.parts[b].followers.tolist() for b in _blocks_in(self.steps[step : step + 1])]
        return own[0] if own else ()

    def fits(self, hosts: Sequence[object]) -> bool:
        loads: dict[object, int] = dict.fromkeys(hosts, 0)
        for step, host in zip(self.steps, hosts, strict=True):
            loads[host] += sum(_size(self.parts[b]) for b in _blocks_in([step]))
        return max(loads.values()) < 0.95 * MAX_FRAME

    def blocks(self, share: m.Share, weights: Floats) -> tuple[m.Block, ...]:
        return tuple(self._block(b, weights) for b in _blocks_in(share.steps))

    def _block(self, signal: int, weights: Floats) -> m.Block:
        network, edges = self.parts[signal].network, self.parts[signal].edges
        return m.Block(
            signal,
            grounding=network.grounding.astype(m.DOUBLES).tobytes(),
            noisy=network.noisy.tobytes(),
            ends=network.ends.astype(m.NODES).tobytes(),
            mesh=network.mesh.astype(m.NODES).tobytes(),
            children=tuple(pairs.astype(m.NODES).tobytes() for pairs in network.children),
            weights=weights[edges].astype(m.DOUBLES).tobytes(),
            ceilings=None
            if self.ceilings is None
            else self.ceilings[edges].astype(m.DOUBLES).tobytes(),
        )


def block_plan(network: Network, agents: int, reason: str) -> BlockPlan:
    parts = _cut(network, agents)
    count = len(parts)
    plan = BlockPlan("blocks", len(network.weights), 0, reason, parts=parts)
    # After the reported signals, each block has its term of H2², its drops, mesh and resistances.
    first = [plan.reported + 4 * b for b in range(count)]
    below = [first[b] for b, part in enumerate(parts) if len(part.network.mesh)]
    for b, part in enumerate(parts):
        term, drops = first[b], first[b] + 1
        own = [first[b]] if len(part.network.mesh) else []
        theirs = below if part.network.children else []
        up, down = ([signal + 2 for signal in own], [signal + 3 for signal in own])
        plan.sizes |= dict.fromkeys(up + down, len(part.network.mesh))
        plan.steps += [
            m.Step("eliminate-block", (b, *(s + 2 for s in theirs)), (term, *up)),
            m.Step("restore-block", (b, term, *down), (drops, *(s + 3 for s in theirs))),
            m.Step("update-block", (b, term, drops), (b, count + b)),
        ]
        plan.homes += [b % agents] * 3
    return plan


def with_blocks(assign: m.Assign, blocks: tuple[m.Block, ...]) -> m.Assign:
    """A message of its own only where there are blocks, since older agents do not know it."""
    return m.AssignBlocks(**structs.asdict(assign), blocks=blocks) if blocks else assign


def _cut(network: Network, agents: int) -> list[Part]:
    tree = EliminationTree(network)
    enough, parts = agents, tree.cut(agents)
    while (largest := max(map(_size, parts))) > MAX_BLOCK:
        is_hopeless = (
            enough > 1 and _size(parts[-1]) > MAX_BLOCK and not len(parts[-1].network.mesh)
        )
        if is_hopeless or enough == MAX_AGENTS:
            raise InputError(
                f"{network!r} is too densely meshed for a swarm of any size. "
                "Use `h2swarm optimize`, which takes it in one process."
            )
        enough = min(math.ceil(enough * largest / MAX_BLOCK), MAX_AGENTS)
        parts = tree.cut(enough)
    if enough > agents:
        raise InputError(
            f"{network!r} is too large for {counted(agents, 'agent')}. --agents {enough} would do."
        )
    return parts


def _size(part: Part) -> int:
    """The bytes of its `Block`, with ceilings."""
    network = part.network
    pairs = len(network.mesh) + sum(map(len, network.children))
    return 9 * len(network.grounding) + 24 * len(network.ends) + 8 * pairs


def _blocks_in(steps: Sequence[m.Step]) -> list[int]:
    return [step.inputs[0] for step in steps if step.kind == "eliminate-block"]
