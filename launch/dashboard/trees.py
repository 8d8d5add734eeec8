"""Decomposition trees with the agents' own numbers, fetched only for a page that asks."""

import math
import time
from collections import deque
from dataclasses import dataclass

from ...core.circuit.tree.decomposition import Kind, Tree
from ...runtime.coordinator.inspection import Inspection
from ...runtime.coordinator.machine import Coordinator
from ...runtime.transport.coordinator_service import CoordinatorService, News

_MOST_NODES = 35
_MOST_LEVELS = 9
_ASK_EVERY = 0.2
_ANSWER_WITHIN = 1.0


@dataclass(frozen=True)
class Branch:
    node: int
    kind: Kind
    ends: tuple[str, str | None]
    leaves: int
    children: tuple[int, ...]
    """Empty for a leaf, and for a join that is folded."""
    values: tuple[float, float, float] | None
    """Resistance, current and voltage, once the agents have answered."""


@dataclass(frozen=True)
class TreeView:
    """The part of a tree that fits a page. Parents come before their children."""

    input: str
    round: int | None
    leaves: int
    height: int
    branches: list[Branch]


class Inspector:
    """An observer of a coordinator. It has one question out at a time, however many look."""

    def __init__(self, service: CoordinatorService) -> None:
        self._service = service
        self._answers: dict[str, Inspection] = {}
        self._queue: dict[str, None] = {}
        """The inputs that wait their turn."""
        self._asked_at = self._free_at = -math.inf

    def __call__(self, news: News) -> None:
        if isinstance(news, Inspection):
            self._answers[news.input] = news
            self._queue.pop(news.input, None)
            self._free_at = self._asked_at + _ASK_EVERY

    def ask(self, input: str) -> None:
        """Someone looks at this input's tree, so have its values brought up to date."""
        service, now = self._service, time.monotonic()
        plan, answer = service.coordinator.plan, self._answer(input)
        if (
            plan
            and input in plan.trees
            and not (answer and answer.round == service.run_state.round)
        ):
            self._queue[input] = None
        is_due = self._queue and now >= self._free_at and not service.crashed
        if is_due and isinstance(service.coordinator, Coordinator):
            del self._queue[first := next(iter(self._queue))]
            self._asked_at, self._free_at = now, now + _ANSWER_WITHIN
            service.coordinator.inspect(first)
            service.flush()

    def view(self, input: str, top: int) -> TreeView | None:
        """The tree from its node `top` down, or from its root if it has no such node."""
        plan, answer = self._service.coordinator.plan, self._answer(input)
        if plan is None or input not in plan.trees:
            return None
        tree = plan.trees[input].tree
        top = top if 0 <= top < tree.root else tree.root
        counts = tree.leaf_counts()
        branches = [
            Branch(
                node,
                tree.kinds[node],
                tree.terminal_names(node),
                counts[node],
                children,
                answer.at(node) if answer else None,
            )
            for node, children in _unfolded(tree, top).items()
        ]
        return TreeView(input, answer.round if answer else None, tree.leaves, tree.height, branches)

    def _answer(self, input: str) -> Inspection | None:
        """The latest, unless it is of an earlier plan."""
        plan, answer = self._service.coordinator.plan, self._answers.get(input)
        return answer if plan and answer and answer.signals is plan.trees.get(input) else None


def _unfolded(tree: Tree, top: int) -> dict[int, tuple[int, ...]]:
    """The nodes to show, breadth first, each with the children that are shown too."""
    shown: dict[int, tuple[int, ...]] = {}
    pending = deque([(top, 1)])
    while pending:
        node, level = pending.popleft()
        has_room = level < _MOST_LEVELS and len(shown) + len(pending) + 3 <= _MOST_NODES
        shown[node] = tree.children[node] if has_room else ()
        pending.extend((child, level + 1) for child in shown[node])
    return shown
