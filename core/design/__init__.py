"""Choosing inputs and edges, and ranking losses."""
