"""Summaries of a cube: one screen of text, and tidy tables."""
