"""Call a function in a worker process, so that it can neither slow down nor crash the server.

A worker reads pickled functions from its standard input, and writes its progress and their results
to its standard output. It never opens the database. It ends when its input is closed, which also
happens if the server is killed. Starting a worker takes a second or more, so idle ones are reused.
"""

import atexit
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, cast

from clearswap.model import InputError
from clearswap.model.progress import progress_listener, report_progress
from clearswap.protocols.engine import short_lived

_COMMAND = [sys.executable, "-P", "-c", f"from {__name__} import work; work()"]
_PROGRESS_SECONDS = 0.2
_REUSE_SECONDS = 300
"""How long an idle worker is reused. After twice this time it ends, to give its memory back."""
_NICENESS = 5
_Message = tuple[str, Any]


class _Worker:
    """The server's end of one worker process."""

    def __init__(self) -> None:
        self.process = subprocess.Popen(
            _COMMAND, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        )
        self._input = cast(IO[bytes], self.process.stdin)
        self._messages = queue.SimpleQueue[_Message]()
        _read_in_thread(cast(IO[bytes], self.process.stdout), self._messages, lambda: None)
        self.last_used = time.monotonic()

    def call(self, function: Callable[[], bytes]) -> _Message:
        """Pass the worker's progress on until it has an outcome, and return that."""
        with suppress(OSError):  # If the worker has died, its output says so.
            _send(self._input, "call", function)
        kind, value = "progress", ("starting", None)
        while kind == "progress":
            report_progress(*value)  # The listener may raise, so call it even without news.
            with suppress(queue.Empty):
                kind, value = self._messages.get(timeout=_PROGRESS_SECONDS)
        self.last_used = time.monotonic()
        return kind, value

    def stop(self) -> None:
        self.process.kill()
        self.process.wait()
        with suppress(OSError):
            self._input.close()


_idle: list[_Worker] = []


def call_in_worker(function: Callable[[], bytes]) -> bytes:
    """Call a function that can be pickled, and pass its progress to this thread's listener.

    If the listener raises, the worker is killed.

    Raises:
        InputError: The function raised it, or the worker ran out of memory or died.
        RuntimeError: The function raised anything else.
    """
    worker, kind = _take_worker(), ""
    try:
        kind, value = worker.call(function)
    finally:
        if kind == "result":
            _idle.append(worker)
        else:
            worker.stop()
    if kind == "ended":
        raise InputError("its process ended unexpectedly, perhaps for lack of memory")
    if kind == "error":
        raise value
    return bytes(value)


def _take_worker() -> _Worker:
    with suppress(IndexError):
        while worker := _idle.pop():
            is_recent = time.monotonic() - worker.last_used < _REUSE_SECONDS
            if is_recent and worker.process.poll() is None:
                return worker
            worker.stop()
    return _Worker()


@atexit.register
def _stop_idle_workers() -> None:
    while _idle:
        _idle.pop().stop()


def _send(stream: IO[bytes], kind: str, value: object) -> None:
    stream.write(pickle.dumps((kind, value)))
    stream.flush()


def _read_in_thread(
    stream: IO[bytes], messages: queue.SimpleQueue[_Message], on_end: Callable[[], object]
) -> None:
    def read() -> None:
        try:
            with stream, suppress(EOFError, pickle.UnpicklingError):
                while True:
                    messages.put(pickle.load(stream))
        finally:
            messages.put(("ended", None))
            on_end()

    threading.Thread(target=read, daemon=True).start()


def work() -> None:
    """Call functions until the input ends. This is the entry point of a worker process."""
    _give_way_to_server()
    output = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # A solver may print.
    calls, last_report = queue.SimpleQueue[_Message](), ("", 0.0)
    _read_in_thread(sys.stdin.buffer, calls, lambda: os._exit(0))

    def send_progress(stage: str, share: float | None) -> None:
        nonlocal last_report
        if stage != last_report[0] or time.monotonic() > last_report[1] + _PROGRESS_SECONDS:
            last_report = stage, time.monotonic()
            _send(output, "progress", (stage, share))

    with suppress(queue.Empty), short_lived(), progress_listener(send_progress):
        while function := calls.get(timeout=2 * _REUSE_SECONDS)[1]:
            _send(output, *_outcome(function))
    os._exit(0)  # A normal exit would wait for the thread that reads the input.


def _outcome(function: Callable[[], bytes]) -> _Message:
    try:
        return "result", function()
    except InputError as error:
        return "error", InputError(str(error))
    except MemoryError:
        return "error", MemoryError()
    except Exception:
        return "error", RuntimeError(traceback.format_exc())


def _give_way_to_server() -> None:
    """Let the server have the processor first, and be killed before it if memory runs out."""
    # A stop is often sent to the whole group. The server must end the job, or it counts as failed.
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.SIG_IGN)
    if sys.platform != "win32":
        with suppress(OSError):
            os.nice(_NICENESS)
        with suppress(OSError):
            Path("/proc/self/oom_score_adj").write_text("1000", encoding="ascii")
