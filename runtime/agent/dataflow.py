"""Runs a share: each step, in each round, as soon as its inputs are there.

A round is a pure function of its weights, and a step reads its inputs in the plan's order. So it
makes no difference when a signal arrives, how often, or which agent computed it.
"""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from ...core.circuit.rules import OptimizerSettings
from ...protocol.messages import Assign, Numbers, Step, Values
from ...protocol.timing import Window
from .steps import compile_step

# The work of one `run`, in values made. Between two runs the agent sends, listens and heartbeats.
_BUDGET = 4_000


@dataclass(slots=True)
class Round:
    number: int
    missing: list[int]
    """For each step, how many inputs it still lacks."""
    steps_left: int
    values: dict[int, Any] = field(default_factory=dict)
    repaired: bool = False
    failure: str | None = None


class Dataflow:
    def __init__(self, assign: Assign) -> None:
        share, update, first_round = assign.share, assign.update, assign.round
        self.window = Window(first_round - 1, first_round - 1)
        self._share, self.has_steps = share, bool(share.steps)
        self._origin = update.origin
        self._settings = OptimizerSettings(
            rule=update.rule,
            penalty=update.penalty,
            min_weight=update.min_weight,
            max_weight=update.max_weight,
        )
        steps = share.steps
        self._computes = [compile_step(step) for step in steps]
        self._needs = [len(step.inputs) for step in steps]
        self._sources = [i for i, step in enumerate(steps) if not step.inputs]
        self._readers: dict[int, list[int]] = defaultdict(list)
        for i, step in enumerate(steps):
            for signal in step.inputs:
                self._readers[signal].append(i)
        self._receivers: dict[int, list[str]] = defaultdict(list)
        self._sizes: dict[int, int] = {}
        for peer in share.peers:
            self._sizes.update(zip(peer.imports, peer.sizes, strict=True))
            for signal in peer.exports:
                self._receivers[signal].append(peer.name)

        self._rounds: dict[int, Round] = {}
        self._ready: deque[tuple[Round, int]] = deque()
        self._unsent: dict[tuple[int, str], list[int]] = defaultdict(list)
        self._unreported: list[Round] = []
        self._failures: dict[int, str] = {}
        self._started = self.window.horizon
        owned = [step.outputs[0] for step in steps if step.updates]
        self._held: dict[int, list[tuple[int, Any]]] = {
            first_round: list(zip(owned, share.weights, strict=True))
        }
        """The weights of rounds beyond the horizon."""

    @property
    def busy(self) -> bool:
        return bool(self._ready)

    def move(self, window: Window) -> bool:
        """Forget the rounds before the window, and start those within it. True if it is news."""
        if window <= self.window:
            return False
        self.window = window
        self._rounds = {n: state for n, state in self._rounds.items() if n >= window.committed}
        while self.has_steps and self._started + 1 < window.rounds.stop:
            self._started += 1
            state = self._round(self._started)
            self._ready.extend((state, step) for step in self._sources)
            for signal, weight in self._held.pop(self._started, ()):
                self._learn(state, signal, weight)
        return True

    def accept(self, values: Values) -> bool:
        """Take a peer's signals. True if any was news; ValueError if they do not fit the share."""
        sizes = [self._sizes.get(signal, -1) for signal in values.signals]
        if -1 in sizes:
            raise ValueError("signals that the share does not import")
        unpacked = self._unpack(sizes, values.numbers)
        if not self.window.expects_values(values.round):
            return False
        state, news = self._round(values.round), False
        for signal, value in zip(values.signals, unpacked, strict=False):
            if signal not in state.values:
                self._learn(state, signal, value)
                news = True
        state.repaired |= news and values.resent
        return news

    def run(self) -> None:
        """Run ready steps, up to the budget. One that fails holds up no earlier round."""
        budget = _BUDGET
        while self._ready and budget > 0:
            state, i = self._ready.popleft()
            step, compute = self._share.steps[i], self._computes[i]
            inputs = [state.values[signal] for signal in step.inputs]
            budget -= step.star.links**2 if step.star else 1
            try:
                if compute is None:
                    self._update(state.number, step, *inputs)
                else:
                    for signal, value in zip(step.outputs, compute(*inputs), strict=True):
                        self._learn(state, signal, value)
            except ArithmeticError as error:
                self._note_failure(state, error)
            else:
                self._note_done(state)

    def take_values(self) -> Iterator[tuple[int, str, tuple[int, ...], Numbers]]:
        """The round, peer, signals and numbers of each frame to send."""
        unsent, self._unsent = self._unsent, defaultdict(list)
        for (number, peer), signals in unsent.items():
            if number > self.window.committed:
                yield number, peer, tuple(signals), self._pack(self._rounds[number], signals)

    def take_reports(self) -> Iterator[tuple[int, Numbers, bool]]:
        """The round, the reported numbers and whether it was repaired, of each to report."""
        finished, self._unreported = self._unreported, []
        for state in finished:
            yield state.number, self._pack(state, self._share.reported), state.repaired

    def take_failures(self) -> Iterable[tuple[int, str]]:
        """The rounds that cannot be computed, and why."""
        failures, self._failures = self._failures, {}
        return failures.items()

    def repeat(self, rounds: range) -> None:
        """Offer again all that was sent in these rounds."""
        for number, state in self._rounds.items():
            if number in rounds:
                for peer in self._share.peers:
                    if signals := [signal for signal in peer.exports if signal in state.values]:
                        self._unsent[number, peer.name] = signals
                if not state.steps_left:
                    self._unreported.append(state)
                if state.failure is not None:
                    self._failures[number] = state.failure

    def samples(self, number: int, first: int, end: int) -> dict[int, float]:
        values = self._rounds[number].values if number in self._rounds else {}
        return {s: v for s, v in values.items() if first <= s < end and type(v) is float}

    def _round(self, number: int) -> Round:
        if number not in self._rounds:
            self._rounds[number] = Round(number, self._needs.copy(), len(self._needs))
        return self._rounds[number]

    def _learn(self, state: Round, signal: int, value: Any) -> None:
        state.values[signal] = value
        missing = state.missing
        for step in self._readers.get(signal, ()):
            missing[step] -= 1
            if not missing[step]:
                self._ready.append((state, step))
        for peer in self._receivers.get(signal, ()):
            self._unsent[state.number, peer].append(signal)

    def _update(self, number: int, step: Step, weight: float, squared_drop: float) -> None:
        signal, t = step.outputs[0], number - self._origin + 1
        ceiling = step.constant if step.kind == "bounded-update" else None
        self._set_next(number, signal, self._settings.update(weight, squared_drop, t, ceiling))

    def _set_next(self, number: int, signal: int, weight: Any) -> None:
        if number < self._started:
            self._learn(self._round(number + 1), signal, weight)
        else:
            self._held.setdefault(number + 1, []).append((signal, weight))

    def _note_done(self, state: Round) -> None:
        state.steps_left -= 1
        if not state.steps_left:
            self._unreported.append(state)

    def _note_failure(self, state: Round, error: ArithmeticError) -> None:
        state.failure = self._failures[state.number] = str(error)

    def _unpack(self, sizes: Sequence[int], numbers: Numbers) -> Sequence[Any]:
        values: list[Any] = []
        at = 0
        for size in sizes:
            start, at = at, at + (2 * size or 1)
            if size:
                values.append([*map(complex, numbers[start:at:2], numbers[start + 1 : at : 2])])
            else:
                values += numbers[start:at]
        if at != len(numbers) or type(numbers) is bytes:
            raise ValueError("numbers that do not fit their signals")
        return values

    def _pack(self, state: Round, signals: Sequence[int]) -> Numbers:
        numbers: list[float] = []
        for signal in signals:
            value = state.values[signal]
            if type(value) is float:
                numbers.append(value)
            else:
                for dual in value:
                    numbers += (dual.real, dual.imag)
        return tuple(numbers)
