"""The formulas of the paper's Algorithms 1 to 4, each for one node of a decomposition tree.

Resistances go up the tree, a unit current comes down, and voltages go up again. The library and
the agents both call these, on plain floats, so they agree to the last bit. Nothing is subtracted,
so no digits cancel; resistances meet as ratios, so no product of two overflows.
"""

import math

# Rounding adds about 1e-16 for each level of the tree, so this allows for millions of levels.
_ROUNDING = 1e-8
# Deep in a ladder currents underflow. Each is then off by the least float, 5e-324, and its
# voltage by that times a resistance, which is below 2e308.
_UNDERFLOW = 1e-12


def leaf_resistance(weight: float) -> float:
    """Algorithm 1 at a leaf: a weight is a conductance."""
    return 1 / weight


def series_resistance(r1: float, r2: float) -> float:
    """Algorithm 1 at a series join."""
    return r1 + r2


def parallel_resistance(r1: float, r2: float) -> float:
    """Algorithm 1 at a parallel join: the parallel sum r1 : r2 = r1 r2 / (r1 + r2)."""
    return r1 / (1 + r1 / r2) if r1 < r2 else r2 / (1 + r2 / r1)


def split_current(current: float, r1: float, r2: float) -> tuple[float, float]:
    """Algorithm 2 at a parallel join: the split that dissipates the least power.

    A series join hands its current to both children unchanged.
    """
    return current / (1 + r1 / r2), current / (1 + r2 / r1)


def leaf_voltage(current: float, weight: float) -> float:
    """Algorithm 3 at a leaf: Ohm's law."""
    return current / weight


def series_voltage(v1: float, v2: float) -> float:
    """Algorithm 3 at a series join."""
    return v1 + v2


def parallel_voltage(v1: float, v2: float) -> float:
    """Algorithm 3 at a parallel join, whose sides span the same two nodes.

    Raises:
        ArithmeticError: if they disagree, so that the passes cannot have used the same weights.
    """
    if not math.isclose(v1, v2, rel_tol=_ROUNDING, abs_tol=_UNDERFLOW):
        raise ArithmeticError(f"The sides of a parallel join have the voltages {v1} and {v2}.")
    return max(v1, v2)  # a side whose current underflowed reads too low


def h2_term(resistance: float) -> float:
    """Algorithm 4: an input's part of H2², from the resistance at the root of its tree."""
    return resistance / 2
