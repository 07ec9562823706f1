"""Work on a stream in a few threads. numpy, scipy and file access run outside Python's lock."""

from __future__ import annotations

import ctypes
import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import TypeVar

from .errors import Cancelled
from .progress import Progress

T = TypeVar("T")
R = TypeVar("R")

WORKERS = min(os.cpu_count() or 1, 4)
"""Each holds a chunk or a tile, so more would break the bound on memory."""
BLOCK = 32_768
"""Points to work on at once: few enough to stay in the processor's cache."""
LONG_BLOCK = 2 * BLOCK
"""For many short steps on single precision, where threads would else spend their time handing over Python's lock."""
_worker = threading.local()


def physical_memory() -> int:
    """In bytes. 8 GB if the system will not say."""
    if sys.platform == "win32":
        kilobytes = ctypes.c_ulonglong(0)
        ctypes.windll.kernel32.GetPhysicallyInstalledSystemMemory(ctypes.byref(kilobytes))
        return kilobytes.value * 1024 or 8 * 2**30
    try:
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (ValueError, OSError):
        return 8 * 2**30


def in_threads(
    function: Callable[[T], R], items: Iterable[T], heartbeat: Callable[[], None] | None = None
) -> Iterator[R]:
    """`map`, in order, a few items ahead. `items` and `heartbeat` run in the caller's thread, and so may cancel."""
    waiting: deque[Future[R]] = deque()
    stop = threading.Event()

    def oldest() -> R:
        while heartbeat is not None and not wait([waiting[0]], 0.2).done:
            heartbeat()
        return waiting.popleft().result()

    with ThreadPoolExecutor(WORKERS, initializer=setattr, initargs=(_worker, "stop", stop)) as pool:
        try:
            for item in items:
                waiting.append(pool.submit(function, item))
                if len(waiting) > WORKERS:
                    yield oldest()
            while waiting:
                yield oldest()
        finally:
            stop.set()
            for future in waiting:
                future.cancel()


def each_in_threads(function: Callable[[T], R], items: Sequence[T], progress: Progress) -> Iterator[R]:
    done = [0]
    for result in in_threads(function, items, lambda: progress(done[0] / len(items))):
        yield result
        done[0] += 1
        progress(done[0] / len(items))


def blocks(count: int, size: int = BLOCK) -> Iterator[slice]:
    """In a worker whose result is no longer wanted, this ends the work."""
    for start in range(0, count, size):
        if getattr(_worker, "stop", None) is not None and _worker.stop.is_set():
            raise Cancelled("Cancelled. Nothing was written.")
        yield slice(start, start + size)
