"""Swarms on a virtual clock, the checker that judges them, and experiments."""
