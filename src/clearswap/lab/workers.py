"""Run batches here or on a Dask cluster. Whatever is lost on the way gives one clear error."""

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

Finished = Generator[tuple[int, Totals], None, None]
_WAIT_SECONDS = 30
_MOST_PROCESSES_ON_WINDOWS = 61


def run_locally(batches: Mapping[int, Batch], workers: int) -> Finished:
    """Each batch's number and totals, as they finish. Python-bound batches need processes."""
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
            f"run this again, if need be with {setting('workers')} lower"
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)


def process_count(workers: int, platform: str) -> int:
    """How many processes a pool can have.

    >>> process_count(128, "linux"), process_count(128, "win32"), process_count(8, "win32")
    (128, 61, 8)
    """
    return min(workers, _MOST_PROCESSES_ON_WINDOWS) if platform == "win32" else workers


def run_on_cluster(batches: Mapping[int, Batch], scheduler: str) -> Finished:
    """The same on Dask distributed, which gives a lost worker's batches to the others."""
    import distributed

    with _dask_silenced(), _connected(scheduler) as client:
        try:
            _check_cluster(client, scheduler)
            submitted = client.map(Batch.run, list(batches.values()), pure=False)
            running = dict(zip(submitted, batches, strict=True))
            for done in distributed.as_completed(submitted, loop=client.loop):
                yield running[done], done.result()
        except distributed.KilledWorker:
            raise InputError(
                f"one batch stopped several workers of {quote(scheduler)}, perhaps for lack of "
                "memory; give them more, and run this again"
            ) from None
        except Exception as error:
            # A lost connection shows as a different error at each step.
            if client.status == "running" and not isinstance(
                error, OSError | futures.CancelledError
            ):
                raise
            raise InputError(
                f"the Dask scheduler at {quote(scheduler)} was lost; restart it, and run this again"
            ) from None


def _connected(scheduler: str) -> Any:
    import distributed

    try:
        return distributed.Client(scheduler, set_as_default=False, timeout=_WAIT_SECONDS)
    except (OSError, ValueError, RuntimeError):
        raise InputError(
            f"no Dask scheduler answers at {quote(scheduler)}; give its address as tcp://HOST:PORT"
        ) from None


def _check_cluster(client: Any, scheduler: str) -> None:
    """The scheduler unpickles our batches too, so it needs clearswap as much as its workers."""

    def installed_version() -> str | None:  # A local function is sent whole, not by its name.
        try:
            import clearswap
        except ImportError:
            return None
        return str(clearswap.__version__)

    cure = f"install clearswap {__version__} there"
    if client.run_on_scheduler(installed_version) != __version__:
        raise InputError(f"the Dask scheduler at {quote(scheduler)} lacks this release; {cure}")
    try:
        client.wait_for_workers(1, timeout=_WAIT_SECONDS)
    except TimeoutError:
        raise InputError(f"{quote(scheduler)} has no workers; start dask worker") from None
    for worker, version in client.run(installed_version, on_error="ignore").items():
        if version != __version__:
            raise InputError(f"the Dask worker at {quote(worker)} lacks this release; {cure}")


@contextmanager
def _dask_silenced() -> Iterator[None]:
    """Dask logs tracebacks of the faults that we report in a line."""
    loggers = [logging.getLogger(name) for name in ("distributed", "distributed.client")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
