"""Work on tiles in helper processes, so that it uses every core.

A tile takes thousands of short numpy calls, and threads would spend their time handing Python's lock to each other. So
each core gets a plain Python that runs `helper.py`. This process takes no share: its BLAS keeps threads spinning, which
a helper is started without. Whatever a helper cannot do, for any reason, is done here instead, so a missing or broken
helper costs only time. `failures` collects the reasons, so that the run can log them.
"""

from __future__ import annotations

import atexit
import os
import queue
import struct
import subprocess  # nosec B404
import sys
import threading
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, TypeVar

import numpy as np

from .lazy import ndimage, spatial
from .packing import NotPackable, pack, unpack
from .parallel import blocks, in_threads, keep_freed_memory, release_freed_memory, workers
from .progress import Progress

T = TypeVar("T")
R = TypeVar("R")

_FEWEST_ITEMS, _FEWEST_POINTS = 12, 3_000_000
"""A smaller job is done before a helper has started."""
_LONGEST_RUN = 4
"""A helper takes so many items in a row, since a tile needs the points of its neighbours."""
_START_SECONDS, _IDLE_SECONDS = 60, 10
_GREETING = f"{sys.version_info[:2]} {np.__version__} {Path(__file__).resolve().as_uri()}\n".encode()
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_idle: list[_Helper] = []
_idle_lock = threading.Lock()
_failures: list[str] = []
_NOT_STARTED = "A helper process could not be started, so this run is slower than it might be."
_FAILED = "A helper process failed, and its work was done again in QGIS. That costs time, and changes no result."
_NOT_CARRIED = "A step cannot be handed to helper processes, so it ran in QGIS alone."


def each_in_processes(work: Callable[[T], R], items: Sequence[T], progress: Progress) -> Generator[R, None, None]:
    """`map`, in order. `work` is a callable object of `core` that changes nothing, and that `packing` can carry."""
    known: list[Any] = []
    helpers, job = [], b""
    if workers() > 1 and (len(items) >= _FEWEST_ITEMS or (_idle and len(items) > 2)):
        try:
            job = pack(work, known)
        except NotPackable:
            _failures.append(_NOT_CARRIED)
        else:
            helpers = _hire(min(workers(), len(items)))
            release_freed_memory()
    hands: queue.SimpleQueue[_Helper | None] = queue.SimpleQueue()
    for helper in helpers:
        hands.put(helper)
    for _ in range(0 if helpers else 2):  # A second thread gains a little, and more would lose it again.
        hands.put(None)

    def do(run: Sequence[T]) -> list[R]:
        hand = hands.get()
        try:
            results = None if hand is None else hand.do(job, known, run)
            return [work(run[one.start]) for one in blocks(len(run), 1)] if results is None else results
        finally:
            hands.put(hand)

    def interrupt() -> None:
        for helper in (helper for helper in helpers if helper.busy):
            helper.interrupted = True
            helper.stop()

    length, done = min(max(len(items) // (3 * workers()), 1), _LONGEST_RUN), [0]
    runs = [items[start : start + length] for start in range(0, len(items), length)]
    try:
        for results in in_threads(do, runs, lambda: progress(done[0] / len(items)), 2, interrupt):
            yield from results
            done[0] += len(results)
            progress(done[0] / len(items))
    finally:
        _release(helpers)


def start_helpers(points: int) -> None:
    """For a job on so many points, so that its helpers start while it gets ready and reads them."""
    if points >= _FEWEST_POINTS and workers() > 1:
        _release(_hire(workers()))


def failures() -> list[str]:
    """Returns each reason why helpers did not do their work since the last call."""
    reasons, _failures[:] = list(dict.fromkeys(_failures)), []
    return reasons


def find_python() -> Path | None:
    """A program for the Python that runs this. Inside QGIS, `sys.executable` may be QGIS itself."""
    prefix, version = Path(sys.base_exec_prefix), "{}.{}".format(*sys.version_info)
    own = Path(sys.executable or "")
    beside = [prefix / "python.exe", prefix / "bin" / f"python{version}", own.parent / "bin" / "python3"]
    return next((path for path in [*beside, own] if path.name.lower().startswith("python") and path.is_file()), None)


class _Helper:
    def __init__(self, python: Path) -> None:
        path = os.pathsep.join(map(os.path.abspath, sys.path))
        self._process = subprocess.Popen(  # nosec B603
            [str(python), str(Path(__file__).absolute().with_name("helper.py")), __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            cwd=python.parent,
            env={**os.environ, **_ONE_THREAD, "PYTHONPATH": path},
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        self._input: Any = self._process.stdin
        self._output: Any = self._process.stdout
        self._greeted, self.job, self.busy = False, b"", False
        self.interrupted = False
        self.timer: threading.Timer | None = None

    @property
    def is_running(self) -> bool:
        return self._process.poll() is None

    def do(self, job: bytes, known: list[Any], items: Sequence[Any]) -> list[Any] | None:
        """The results of a packed job for some items. None if the helper fails, and then it stays stopped."""
        self.busy = True
        try:
            self._greet()
            _send(self._input, b"" if job is self.job else job)
            _send(self._input, pack(list(items), list(known)))
            self.job = job
            return list(unpack(_receive(self._output), list(known)))
        except (OSError, ValueError, EOFError, NotPackable):
            if not self.interrupted:
                _failures.append(_FAILED if self._greeted else _NOT_STARTED)
            self.stop()
            return None
        finally:
            self.busy = False

    def stop(self) -> None:
        """It waits for the end, since on Windows a running helper would keep the job's scratch files."""
        self._process.kill()
        self._process.wait()

    def close(self) -> None:
        self.stop()
        for pipe in (self._input, self._output):
            with suppress(OSError):
                pipe.close()

    def _greet(self) -> None:
        """Another Python, numpy or copy of the plugin might give other numbers."""
        if not self._greeted:
            timer = _later(_START_SECONDS, self.stop)
            self._greeted = self._output.readline(len(_GREETING)) == _GREETING
            timer.cancel()
        if not self._greeted:
            raise EOFError


def _hire(count: int) -> list[_Helper]:
    """Idle helpers first, and then new ones."""
    with _idle_lock:
        helpers, _idle[:] = _idle[:count], _idle[count:]
    python = find_python()
    with suppress(OSError):
        while python is not None and len(helpers) < count:
            helpers.append(_Helper(python))
    if len(helpers) < count:
        _failures.append(_NOT_STARTED)
    return helpers


def _release(helpers: Sequence[_Helper]) -> None:
    """They wait a little for the job's next step, and then end."""
    for helper in helpers:
        if helper.timer is not None:
            helper.timer.cancel()
        helper.job = b""
        if helper.is_running:
            with _idle_lock:
                _idle.append(helper)
            helper.timer = _later(_IDLE_SECONDS, lambda own=helper: end_helpers([own]))  # type: ignore[misc]
        else:
            helper.close()


def end_helpers(only: Sequence[_Helper] | None = None) -> None:
    """Ends those that are idle."""
    with _idle_lock:
        ending = [helper for helper in _idle if only is None or helper in only]
        _idle[:] = [helper for helper in _idle if helper not in ending]
    for helper in ending:
        helper.close()


atexit.register(end_helpers)


def _later(seconds: float, action: Callable[[], None]) -> threading.Timer:
    timer = threading.Timer(seconds, action)
    timer.daemon = True
    timer.start()
    return timer


def _send(pipe: IO[bytes], data: bytes) -> None:
    pipe.write(struct.pack("<Q", len(data)))
    pipe.write(data)
    pipe.flush()


def _receive(pipe: IO[bytes]) -> bytes:
    start = pipe.read(8)
    size = struct.unpack("<Q", start)[0] if len(start) == 8 else -1
    data = pipe.read(max(size, 0))
    if len(data) != size:
        raise EOFError
    return data


def serve(source: IO[bytes], sink: IO[bytes]) -> None:
    """The helper's side. It ends with its input, or with the first error, which the job then meets itself."""
    _ = ndimage.label, spatial.ConvexHull  # Every job needs scipy, so it loads while the cloud is read.
    keep_freed_memory()
    sink.write(_GREETING)
    sink.flush()
    known: list[Any] = []
    with suppress(EOFError):
        while True:
            if job := _receive(source):
                known = []
                work = unpack(job, known)
            items = unpack(_receive(source), list(known))
            _send(sink, pack([work(item) for item in items], list(known)))
