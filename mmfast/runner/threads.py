"""Running batches on this machine's cores."""

import queue
import threading
import time
from collections.abc import Generator, Sequence

from ..cube.packing import pack
from .job import Job

_GRACE_SECONDS = 1.0
_POLL_SECONDS = 0.25  # on Windows, Ctrl-C does not end a wait


def run_batch(job: Job, batch_draws: int, first: int) -> bytes:
    draws = range(first, min(first + batch_draws, job.layout.draws))
    return pack(job.layout, batch_draws, draws, job.run(draws))


def run_on_threads(
    job: Job, batch_draws: int, firsts: Sequence[int], workers: int
) -> Generator[bytes, None, None]:
    """Each batch, packed, as it finishes. At most two for each worker are running or waiting to be taken.

    The threads are daemons, unlike an executor's, so that Ctrl-C need not wait for a compilation.
    """
    tasks: queue.SimpleQueue[int | None] = queue.SimpleQueue()
    results: queue.SimpleQueue[bytes | BaseException] = queue.SimpleQueue()
    stopped = threading.Event()

    def work() -> None:
        while (first := tasks.get()) is not None and not stopped.is_set():
            try:
                results.put(run_batch(job, batch_draws, first))
            except BaseException as error:
                results.put(error)
                return

    threads = [threading.Thread(target=work, daemon=True) for _ in firsts[:workers]]
    ahead = 2 * len(threads)
    try:
        for first in firsts[:ahead]:
            tasks.put(first)
        for thread in threads:
            thread.start()
        for taken in range(len(firsts)):
            batch = _next_result(results)
            if taken + ahead < len(firsts):
                tasks.put(firsts[taken + ahead])
            yield batch
    finally:
        stopped.set()
        for _ in threads:
            tasks.put(None)
        deadline = time.monotonic() + _GRACE_SECONDS
        for thread in filter(threading.Thread.is_alive, threads):
            thread.join(max(0, deadline - time.monotonic()))


def _next_result(results: queue.SimpleQueue[bytes | BaseException]) -> bytes:
    while True:
        try:
            result = results.get(timeout=_POLL_SECONDS)
        except queue.Empty:
            continue
        if isinstance(result, BaseException):
            raise result
        return result
