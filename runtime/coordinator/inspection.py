"""One tree's resistances, currents and voltages, as the agents computed them in a round."""

from dataclasses import dataclass, field

from ...protocol.messages import Samples
from ..plan.round import TreeSignals


@dataclass
class Inspection:
    input: str
    round: int
    signals: TreeSignals
    values: dict[int, float] = field(default_factory=dict)

    @property
    def complete(self) -> bool:
        return len(self.values) == self.signals.end - self.signals.first

    def at(self, node: int) -> tuple[float, float, float]:
        """A tree node's resistance, current and voltage."""
        first = self.signals.first + 3 * node
        return self.values[first], self.values[first + 1], self.values[first + 2]

    def add(self, samples: Samples) -> None:
        if samples.round == self.round:
            for signal, value in zip(samples.signals, samples.numbers, strict=False):
                if self.signals.first <= signal < self.signals.end:
                    self.values[signal] = value
