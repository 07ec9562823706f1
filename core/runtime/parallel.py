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

import numpy as np

from ..errors import Cancelled, InputError
from ..phrases import phrase
from .progress import Progress

T = TypeVar("T")
R = TypeVar("R")

USUAL_MEMORY = 1000
_BASE_MEMORY, _WORKER_MEMORY = 500, 250
"""In MB: what a job takes with QGIS, and the most that each worker adds."""
BLOCK = 65_536
"""Points to work on at once: few enough to stay in the processor's cache."""
LONG_BLOCK = 2 * BLOCK
"""For many short steps on single precision, where threads would else spend their time handing over Python's lock."""
_LARGE_BLOCK = 30 * 2**20
"""In bytes: just under the largest whose size glibc learns from."""
_worker = threading.local()
_limits = {"MEMORY": 0, "CORES": 0}


def configure(memory: int = 0, cores: int = 0) -> None:
    """Limits each job to about so many MB, and to so many cores. 0 leaves a limit at its default.

    The environment variables TUNNEL_SURVEY_MEMORY and TUNNEL_SURVEY_CORES overrule these.
    """
    _limits.update(MEMORY=memory, CORES=cores)


def workers() -> int:
    """The number of threads or processes: one for each core, as far as the memory allows."""
    affordable = ((_limit("MEMORY") or USUAL_MEMORY) - _BASE_MEMORY) // _WORKER_MEMORY
    return max(min(_cores(), affordable), 1)


def memory_advice() -> str:
    """How to use the cores that the memory setting leaves idle; or nothing, if there are none."""
    if workers() >= _cores():
        return ""
    return phrase(
        "This job uses {} of {} cores. To use them all, set the memory for a job to {} MB in the Processing options.",
        workers(),
        _cores(),
        _BASE_MEMORY + _WORKER_MEMORY * _cores(),
    )


def _cores() -> int:
    return _limit("CORES") or (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    )


def _limit(name: str) -> int:
    text = os.environ.get(f"TUNNEL_SURVEY_{name}", "").strip()
    if text and not text.isdecimal():
        raise InputError(
            phrase("TUNNEL_SURVEY_{} is '{}', which is no whole number. Correct it or remove it.", name, text)
        )
    return int(text or _limits[name])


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


def keep_freed_memory() -> None:
    """Has the allocator use freed arrays again. Memory fresh from the system costs more than most work on it.

    glibc hands large blocks back at once, until it has seen a larger one freed. Other allocators take no notice.
    """
    np.empty(_LARGE_BLOCK, np.uint8)


def release_freed_memory() -> None:
    """Hands back what glibc has kept, for when other processes take over the work."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)) is not None:
        trim(0)


def in_threads(
    function: Callable[[T], R],
    items: Iterable[T],
    heartbeat: Callable[[], None] | None = None,
    ahead: int = 1,
    interrupt: Callable[[], None] | None = None,
) -> Iterator[R]:
    """`map`, in order, with `ahead` items waiting for each thread.

    `items` and `heartbeat` run in the caller's thread, and so may cancel. `interrupt` then ends what is under way.
    """
    waiting: deque[Future[R]] = deque()
    stop, count = threading.Event(), workers()
    keep_freed_memory()

    def oldest() -> R:
        while heartbeat is not None and not wait([waiting[0]], 0.2).done:
            heartbeat()
        return waiting.popleft().result()

    with ThreadPoolExecutor(count, initializer=setattr, initargs=(_worker, "stop", stop)) as pool:
        try:
            for item in items:
                waiting.append(pool.submit(function, item))
                if len(waiting) > ahead * count:
                    yield oldest()
            while waiting:
                yield oldest()
        finally:
            stop.set()
            for future in waiting:
                future.cancel()
            if interrupt is not None:
                interrupt()


def each_in_threads(function: Callable[[T], R], items: Sequence[T], progress: Progress) -> Iterator[R]:
    """`in_threads` for a sequence, with its progress."""
    done = [0]
    for result in in_threads(function, items, lambda: progress(done[0] / len(items))):
        yield result
        done[0] += 1
        progress(done[0] / len(items))


def is_abandoned() -> bool:
    """Whether this thread is a worker whose result is no longer wanted."""
    return getattr(_worker, "stop", None) is not None and _worker.stop.is_set()


def blocks(count: int, size: int = BLOCK) -> Iterator[slice]:
    """Slices that cover `count` items. In an abandoned worker, this ends the work."""
    for start in range(0, count, size):
        if is_abandoned():
            raise Cancelled("Cancelled. Nothing was written.")
        yield slice(start, start + size)
