"""A cube as one web page."""

from .api import report

__all__ = ["report"]
