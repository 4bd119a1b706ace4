"""The one place that sets Numba's options, and its cache."""

import hashlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numpy.typing import NDArray

Array = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])

# Numba's type stubs lack the options and settings used here.
_njit: Any = numba.njit
_config: Any = numba.config

# No fastmath: results must not depend on the processor. The "numpy" error model drops the zero test
# from each division, which would keep loops from vectorising.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def _cache_folder() -> str | None:
    """A writable folder named after all kernel sources: Numba alone misses a change in a callee's file."""
    digest = hashlib.sha256()
    for source in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(source.read_bytes())
    try:
        base = (
            os.environ.get("NUMBA_CACHE_DIR")
            or os.environ.get("XDG_CACHE_HOME")
            or os.environ.get("LOCALAPPDATA")
            or Path.home() / ".cache"
        )
        folder = Path(base) / "mmfast" / digest.hexdigest()[:16]
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):
        return None
    return str(folder)


_CACHE_FOLDER = _cache_folder()


def hot_kernel(function: Function) -> Function:
    """As ``hot``, for a function that Python calls. It releases the GIL, and is cached on disk."""
    compiled = _njit(_nrt=False, **_OPTIONS)(function)
    if _CACHE_FOLDER and not _config.DISABLE_JIT:
        # Set only for the moment: the user's own Numba functions keep their cache.
        theirs, _config.CACHE_DIR = _config.CACHE_DIR, _CACHE_FOLDER
        try:
            compiled.enable_caching()
        finally:
            _config.CACHE_DIR = theirs
    return cast(Function, compiled)


def is_compiled(compiled: Any) -> bool:
    """Whether a kernel is in memory or in the cache, so that its first call will be quick."""
    pattern = f"*/*.{compiled.__name__}-*.nbi"
    return bool(
        getattr(compiled, "signatures", True) or (_CACHE_FOLDER and any(Path(_CACHE_FOLDER).glob(pattern)))
    )


def inline(function: Function) -> Function:
    """Compile a small function into the loops that call it. Python may call it too."""
    return cast(Function, _njit(forceinline=True, **_OPTIONS)(function))


def hot(function: Function) -> Function:
    """Compile a function that only kernels call, and that allocates nothing.

    Without a Python wrapper it compiles faster. Numba's runtime would count references to each
    array of each argument, atomically, on every call.
    """
    return cast(Function, _njit(no_cpython_wrapper=True, _nrt=False, **_OPTIONS)(function))


def spliced(function: Function) -> Function:
    """Paste a function into its one caller. Each level of real calls would compile all below it again."""
    return cast(Function, _njit(inline="always", **_OPTIONS)(function))
