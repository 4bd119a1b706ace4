"""Summaries of a cube: one screen of text, and tidy tables."""

from .result import Summary, summary

__all__ = ["Summary", "summary"]
