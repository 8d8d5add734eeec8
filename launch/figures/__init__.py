"""Figures for a paper, drawn with matplotlib (the extra `plot`)."""
