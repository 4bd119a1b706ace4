"""The result cube: its layout, and how it is written and opened."""

from .reader import draw_slabs, open_cube, read

__all__ = ["draw_slabs", "open_cube", "read"]
