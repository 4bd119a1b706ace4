"""Running draws."""

from .run import run_job
from .size import Size, estimate_size, format_bytes

__all__ = ["Size", "estimate_size", "format_bytes", "run_job"]
