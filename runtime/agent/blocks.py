"""Runs a share of blocks, whose signals are arrays. Only an agent that gets one loads numpy."""

from collections.abc import Generator, Sequence
from typing import Any

import numpy as np

from ...core.circuit.optimize import in_parts
from ...core.circuit.sweep.blas import threads_for
from ...core.circuit.sweep.block import Block
from ...core.circuit.sweep.cut import Subnetwork
from ...core.network.model import Floats, Indices
from ...protocol import messages as m
from .dataflow import Dataflow, Round

_BUDGET = 200_000
"""The work of one `run`, in slots. A group of followers is never split."""


class BlockFlow(Dataflow):
    def __init__(self, assign: m.AssignBlocks) -> None:
        super().__init__(assign)
        self._blocks = {block.signal: Block(_subnetwork(block)) for block in assign.blocks}
        self._ceilings = {
            block.signal: None if block.ceilings is None else _doubles(block.ceilings)
            for block in assign.blocks
        }
        self._held[assign.round] = [(b.signal, _doubles(b.weights)) for b in assign.blocks]
        self._begun: Generator[int, None, None] | None = None
        """The first ready step, while it is under way."""

    def run(self) -> None:
        """Go on with one step, so that what it makes is sent before the next begins."""
        state, i = self._ready[0]
        step, spent = self._share.steps[i], 0
        self._begun = self._begun or self._perform(state, step)
        try:
            with np.errstate(all="ignore"), threads_for(self._blocks[step.inputs[0]].widest):
                for slots in self._begun:
                    if (spent := spent + slots) > _BUDGET:
                        return
            self._note_done(state)
        except ArithmeticError as error:
            self._note_failure(state, error)
        self._begun = None
        self._ready.popleft()

    def _perform(self, state: Round, step: m.Step) -> Generator[int, None, None]:
        signal, (weights, *given) = step.inputs[0], [state.values[s] for s in step.inputs]
        block, outputs = self._blocks[signal], step.outputs
        values: Sequence[Any]
        if step.kind == "eliminate-block":
            values = yield from block.eliminate(weights, given)
        elif step.kind == "restore-block":
            drops, resistances = yield from block.restore(np.concatenate([[], *given[1:]]))
            values = drops, *resistances
        else:
            outputs, values = (
                outputs[1:],
                [self._update_block(state.number, signal, weights, *given)],
            )
        for output, value in zip(outputs, values, strict=False):  # the top sends no mesh
            self._learn(state, output, value)

    def _update_block(
        self, number: int, signal: int, weights: Floats, term: float, drops: Floats
    ) -> Floats:
        """Set the next round's weights, and return this round's sums."""
        settings, updated, sums = self._settings, weights.copy(), np.array([term, 0, 0])
        for w, g, ceiling in in_parts(updated, drops, self._ceilings[signal]):
            sums[1:] += (w * w).sum(), settings.gap_term(w, g, ceiling).sum()
            w[:] = settings.update(w, g, number - self._origin + 1, ceiling)
        self._set_next(number, signal, updated)
        return sums

    def _unpack(self, sizes: Sequence[int], numbers: m.Numbers) -> Sequence[Any]:
        if not isinstance(numbers, bytes) or len(numbers) != 16 * sum(sizes):
            raise ValueError("numbers that do not fit their signals")
        return np.split(_doubles(numbers).view(complex), np.cumsum(sizes)[:-1])

    def _pack(self, state: Round, signals: Sequence[int]) -> m.Numbers:
        arrays = (state.values[signal].view(float) for signal in signals)
        return b"".join(array.astype(m.DOUBLES, copy=False).data for array in arrays)


def _subnetwork(block: m.Block) -> Subnetwork:
    ends, mesh, *children = map(_pairs, (block.ends, block.mesh, *block.children))
    noisy = np.frombuffer(block.noisy, bool)
    return Subnetwork(_doubles(block.grounding), noisy, ends, mesh, tuple(children))


def _doubles(data: bytes) -> Floats:
    return np.frombuffer(data, m.DOUBLES).astype(float, copy=False)


def _pairs(data: bytes) -> Indices:
    return np.frombuffer(data, m.NODES).astype(np.intp).reshape(-1, 2)
