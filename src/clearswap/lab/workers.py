"""Run the batches of a simulation on this computer or on a Dask cluster.

The loss of a worker process or of the scheduler is reported as an `InputError` of one line.
"""

import logging
import multiprocessing
import sys
from collections.abc import Generator, Iterator, Mapping
from concurrent import futures
from contextlib import contextmanager
from typing import Any

from clearswap import __version__
from clearswap.lab.trials import Batch, Totals
from clearswap.model import InputError
from clearswap.model.errors import setting
from clearswap.model.formatting import quote

_FinishedBatches = Generator[tuple[int, Totals], None, None]
_WAIT_SECONDS = 30
_MAX_PROCESSES_ON_WINDOWS = 61


def run_locally(batches: Mapping[int, Batch], workers: int) -> _FinishedBatches:
    """Run the batches, and yield each one's number and totals as it finishes.

    Compiled batches release the GIL, so they run on threads. Other batches run in processes.
    """
    if workers == 1 or len(batches) < 2:
        yield from ((number, batch.run()) for number, batch in batches.items())
        return
    pool: futures.Executor
    if all(batch.is_compiled for batch in batches.values()):
        pool = futures.ThreadPoolExecutor(workers)
    else:
        context = multiprocessing.get_context("spawn")
        pool = futures.ProcessPoolExecutor(process_count(workers, sys.platform), context)
    try:
        running = {pool.submit(batch.run): number for number, batch in batches.items()}
        for done in futures.as_completed(running):
            yield running[done], done.result()
    except futures.BrokenExecutor:
        raise InputError(
            "a worker process stopped, perhaps for lack of memory; "
            f"run this again, and lower {setting('workers')} if it stops again"
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)


def process_count(workers: int, platform: str) -> int:
    """Limit the number of worker processes to what a pool can have on this platform.

    >>> process_count(128, "linux"), process_count(128, "win32"), process_count(8, "win32")
    (128, 61, 8)
    """
    return min(workers, _MAX_PROCESSES_ON_WINDOWS) if platform == "win32" else workers


def run_on_cluster(batches: Mapping[int, Batch], scheduler: str) -> _FinishedBatches:
    """Run the batches on a Dask cluster, and yield each one's number and totals as it finishes.

    If a worker is lost, Dask gives its batches to the other workers.
    """
    import distributed

    with _dask_silenced(), _connect(scheduler) as client:
        try:
            _check_cluster(client, scheduler)
            submitted = client.map(Batch.run, list(batches.values()), pure=False)
            running = dict(zip(submitted, batches, strict=True))
            for done in distributed.as_completed(submitted, loop=client.loop):
                yield running[done], done.result()
        except distributed.KilledWorker:
            raise InputError(
                f"one batch stopped several workers of {quote(scheduler)}, perhaps for lack of "
                "memory; give the workers more memory, and run this again"
            ) from None
        except Exception as error:
            # Dask raises a different error for a lost connection at each step of the work.
            is_connection_error = isinstance(error, OSError | futures.CancelledError)
            if client.status == "running" and not is_connection_error:
                raise
            raise InputError(
                f"the Dask scheduler at {quote(scheduler)} was lost; restart it, and run this again"
            ) from None


def _connect(scheduler: str) -> Any:
    import distributed

    try:
        return distributed.Client(scheduler, set_as_default=False, timeout=_WAIT_SECONDS)
    except (OSError, ValueError, RuntimeError):
        raise InputError(
            f"no Dask scheduler answers at {quote(scheduler)}; give its address as tcp://HOST:PORT"
        ) from None


def _check_cluster(client: Any, scheduler: str) -> None:
    """Check that the cluster has a worker, and that it has this release of clearswap throughout.

    The scheduler is checked as well as the workers, because it also unpickles the batches.
    """

    # Dask sends the code of a local function, so this one runs even where clearswap is missing.
    def installed_version() -> str | None:
        try:
            import clearswap
        except ImportError:
            return None
        return str(clearswap.__version__)

    hint = f"install clearswap {__version__} there"
    if client.run_on_scheduler(installed_version) != __version__:
        raise InputError(f"the Dask scheduler at {quote(scheduler)} lacks this release; {hint}")
    try:
        client.wait_for_workers(1, timeout=_WAIT_SECONDS)
    except TimeoutError:
        raise InputError(f"{quote(scheduler)} has no workers; start dask worker") from None
    for worker, version in client.run(installed_version, on_error="ignore").items():
        if version != __version__:
            raise InputError(f"the Dask worker at {quote(worker)} lacks this release; {hint}")


@contextmanager
def _dask_silenced() -> Iterator[None]:
    """Turn off Dask's log, which would add tracebacks to the errors that we report in one line."""
    loggers = [logging.getLogger(name) for name in ("distributed", "distributed.client")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
