"""One mode of the consensus dynamics, as a real controller runs it.

The controller samples every T seconds, and holds its command until the next. A command takes
effect after a delay of (d + φ) T, with d whole and 0 ≤ φ < 1. The noise stays continuous. At the
sampling instants, a mode of rate λ then obeys exactly

    x[k+1] = x[k] - λ T ((1 - φ) x[k-d] + φ x[k-d-1]) + noise of variance T.

With its last d + 2 samples as the state, that is a linear system z ← A z + noise. Its steady
covariance solves the discrete Lyapunov equation P = A P Aᵀ + Q.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Real

import numpy as np

from .errors import InputError
from .network.model import Floats

_LONGEST_DELAY = 100
"""In periods."""
_STEPS_PER_DELAY = 16
_LEAST_GAIN = 1e-9
"""Below this λT, 1 - λT loses digits, while the loop no longer differs from a continuous one."""


@dataclass(frozen=True)
class Loop:
    """A controller's timing. Without a period it acts continuously, but late."""

    period: float | None
    delay: float

    def __post_init__(self) -> None:
        if self.period is not None and not (
            isinstance(self.period, Real) and 0 < self.period < math.inf
        ):
            raise InputError(f"--period must be a positive number, not {self.period!r}.")
        if not (isinstance(self.delay, Real) and 0 <= self.delay < math.inf):
            raise InputError(f"--delay must be a number, zero or more, not {self.delay!r}.")
        if self.period is not None and self.delay > _LONGEST_DELAY * self.period:
            raise InputError(
                f"--delay must be at most {_LONGEST_DELAY} periods. Beside a longer one sampling "
                "hardly matters, so leave out --period."
            )

    @property
    def ideal(self) -> bool:
        return self.period is None and not self.delay

    @property
    def step(self) -> float:
        return self.period or self.delay / _STEPS_PER_DELAY

    @property
    def taps(self) -> Floats:
        """The shares of x[k], x[k-1], … in a step's command.

        A continuous delay takes short steps by the trapezoidal rule, whose margin is 0.08% wider.
        """
        whole, part = divmod(self.delay / self.period if self.period else _STEPS_PER_DELAY - 0.5, 1)
        return np.array([0.0] * int(whole) + [1 - part, part])

    def bears(self, rate: float) -> bool:
        """Whether a mode of this rate is stable, and with it all slower ones."""
        if self.period is None:
            return rate * self.delay < math.pi / 2
        # Within rounding of the limit, the variance would be all rounding error.
        return bool(np.abs(np.linalg.eigvals(self._transition(rate))).max() < 1 - 1e-12)

    def variance(self, rate: float) -> float:
        """A stable mode's steady variance under unit noise."""
        if self.period is None:  # Küchler and Mensch's formula for the delayed Langevin equation
            angle = rate * self.delay
            return (1 + math.sin(angle)) / (2 * rate * math.cos(angle))
        return float(self.long_step(rate, remaining=1e-9)[1][0, 0])

    def long_step(self, rate: float, remaining: float) -> tuple[Floats, Floats]:
        """The transition and the noise's covariance over so many steps of a stable mode that at
        most `remaining` of its state is left. Doubling gets there however slow the mode is."""
        transition = self._transition(rate)
        covariance = np.zeros_like(transition)
        covariance[0, 0] = max(self.step, _LEAST_GAIN / rate)
        while np.linalg.norm(transition) > remaining:
            covariance += transition @ covariance @ transition.T
            transition = transition @ transition
        return transition, covariance

    def run(self, rates: Floats, kicks: Iterator[Floats]) -> Iterator[Floats]:
        """All the modes, step by step from rest. `kicks` is each step's noise."""
        taps = self.taps
        recent = np.zeros((len(taps), len(rates)))
        for kick in kicks:
            yield recent[0]
            following = recent[0] - self.step * rates * (taps @ recent) + kick
            recent = np.vstack([following, recent[:-1]])

    def _transition(self, rate: float) -> Floats:
        taps = self.taps
        transition = np.eye(len(taps), k=-1)
        transition[0] = -max(rate * self.step, _LEAST_GAIN) * taps
        transition[0, 0] += 1
        return transition
