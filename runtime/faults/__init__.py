"""Fault plans, and how they act on a swarm."""
