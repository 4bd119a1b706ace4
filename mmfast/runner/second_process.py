"""Calling a function in a second process, while this one does something else that needs the GIL."""

import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from .machine import usable_cores

# Not multiprocessing, which on Windows and macOS would run the user's script again.
_PROGRAM = """
import gc, os, pickle, pkgutil, sys
gc.set_threshold(100_000)
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.modules["dask"] = None
sys.path[:], function, argument = pickle.load(sys.stdin.buffer)
pickle.dump(pkgutil.resolve_name(function)(pickle.loads(argument)), sys.stdout.buffer)
sys.stdout.flush()
os._exit(0)
"""


@contextmanager
def in_second_process(function: str, argument: object) -> Iterator[Callable[[], Any]]:
    """Gives a function that waits for the result of ``function``, which is named as "module:name".

    That is None if there is no second core, or if anything goes wrong. The caller then does the work itself.
    """
    process = _start(function, argument)
    if process is None:
        yield lambda: None
        return

    def result() -> Any:
        assert process.stdout
        answer = process.stdout.read()
        return pickle.loads(answer) if process.wait() == 0 and answer.startswith(pickle.PROTO) else None

    with process:
        try:
            yield result
        finally:
            process.kill()


def _start(function: str, argument: object) -> "subprocess.Popen[bytes] | None":
    if usable_cores() < 2 or getattr(sys, "frozen", False):
        return None
    task = pickle.dumps((sys.path, function, pickle.dumps(argument)))
    try:
        process = subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
    except OSError:
        return None
    assert process.stdin
    with suppress(OSError), process.stdin:  # one that has ended already gives no result
        process.stdin.write(task)
    return process
