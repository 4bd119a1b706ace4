"""The one place that sets Numba's options, and its cache."""

import hashlib
import io
import os
import signal
import tempfile
import threading
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching
from numba.core.runtime import rtsys
from numba.extending import intrinsic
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


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content).to_bytes(4, "little")


def _is_whole(path: str | Path) -> bool:
    try:
        content = Path(path).read_bytes()
    except OSError:
        return False
    return len(content) > 4 and _checksum(content[:-4]) == content[-4:]


class _CheckedFiles(caching.IndexDataCacheFile):
    """Each file ends in a checksum, and a damaged one counts as missing. Numba would run whatever it held."""

    _index_path: str

    def _load_index(self) -> Any:
        return super()._load_index() if _is_whole(self._index_path) else {}

    def _load_data(self, name: str) -> Any:
        return super()._load_data(name) if _is_whole(self._data_path(name)) else None

    @contextmanager
    def _open_for_write(self, filepath: str) -> Iterator[io.BytesIO]:
        yield (content := io.BytesIO())
        # On a full disk the run goes on, and the next one compiles again.
        with suppress(OSError), super()._open_for_write(filepath) as file:
            file.write(content.getvalue() + _checksum(content.getvalue()))


class _KernelCache(caching.FunctionCache):
    """Numba's cache of one kernel, in checked files."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Numba would first import all that it can compile, but loading needs only its runtime."""
        rtsys.initialize(target_context)
        return self._load_overload(sig, target_context)


@contextmanager
def _keeping_interrupts() -> Iterator[None]:
    """LLVM calls back into Python, and a Ctrl-C that is raised there is lost, or fails the compilation."""
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    interrupted = False

    def interrupt(*_: object) -> None:
        nonlocal interrupted
        interrupted = True
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        if interrupted:
            raise KeyboardInterrupt from None


def hot_kernel(function: Function) -> Function:
    """As ``hot``, for a function that Python calls. It releases the GIL, and is cached on disk."""
    if _config.DISABLE_JIT:
        return function
    compiled = _njit(_nrt=False, **_OPTIONS)(function)
    compiled.compile = _keeping_interrupts()(compiled.compile)
    if _CACHE_FOLDER:
        # Set only for the moment: the user's own Numba functions keep their cache.
        theirs, _config.CACHE_DIR = _config.CACHE_DIR, _CACHE_FOLDER
        try:
            compiled._cache = _KernelCache(function)
        finally:
            _config.CACHE_DIR = theirs
    return cast(Function, compiled)


def has_cache() -> bool:
    return _CACHE_FOLDER is not None


def is_compiled(compiled: Any) -> bool:
    """Whether a kernel is in memory or in the cache, so that its first call will be quick."""
    pattern = f"*/*.{compiled.__name__}-*.nbi"
    cached = Path(_CACHE_FOLDER).glob(pattern) if _CACHE_FOLDER else ()
    return bool(getattr(compiled, "signatures", True)) or any(map(_is_whole, cached))


def inline(function: Function) -> Function:
    """As ``hot``, for a small function that is compiled into the loops that call it."""
    return cast(Function, _njit(forceinline=True, no_cpython_wrapper=True, _nrt=False, **_OPTIONS)(function))


def inline_kernel(function: Function) -> Function:
    """As ``inline``, for a function that Python calls too."""
    return cast(Function, _njit(forceinline=True, **_OPTIONS)(function))


def hot(function: Function) -> Function:
    """Compile a function that only kernels call, and that allocates nothing.

    Without a Python wrapper it compiles faster. Numba's runtime would count references to each
    array of each argument, atomically, on every call.
    """
    return cast(Function, _njit(no_cpython_wrapper=True, _nrt=False, **_OPTIONS)(function))


def as_instructions(generate: Callable[..., Any]) -> Callable[[Function], Function]:
    """Compile calls of a function to the LLVM instructions that ``generate`` gives.

    The function's own body says in Python what they do, and runs when NUMBA_DISABLE_JIT is set.
    """

    def replace(function: Function) -> Function:
        return function if _config.DISABLE_JIT else cast(Function, intrinsic(generate))

    return replace


def spliced(function: Function) -> Function:
    """Paste a function into its one caller. Each level of real calls would compile all below it again."""
    return cast(Function, _njit(inline="always", **_OPTIONS)(function))
