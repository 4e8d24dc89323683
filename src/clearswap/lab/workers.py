"""Run batches here or on a Dask cluster, and keep finished ones on disk in case of interruption."""

import json
import multiprocessing
from collections.abc import Generator, Mapping
from concurrent import futures
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from clearswap.lab.trials import Batch, Totals
from clearswap.model import InputError
from clearswap.model.cures import setting
from clearswap.model.errors import quote, visible, warn

Finished = Generator[tuple[int, Totals], None, None]
_WAIT_SECONDS = 30


def run_locally(batches: Mapping[int, Batch], workers: int) -> Finished:
    """Each batch's number and totals, as they finish. Python-bound batches need processes."""
    if workers == 1 or len(batches) < 2:
        yield from ((number, batch.run()) for number, batch in batches.items())
        return
    pool: futures.Executor
    if all(batch.is_compiled for batch in batches.values()):
        pool = futures.ThreadPoolExecutor(workers)
    else:
        pool = futures.ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"))
    try:
        running = {pool.submit(batch.run): number for number, batch in batches.items()}
        for done in futures.as_completed(running):
            yield running[done], done.result()
    finally:
        pool.shutdown(cancel_futures=True)


def run_on_cluster(batches: Mapping[int, Batch], scheduler: str) -> Finished:
    """The same on Dask distributed, which gives a lost worker's batches to the others."""
    import distributed

    try:
        client = distributed.Client(scheduler, set_as_default=False, timeout=_WAIT_SECONDS)
    except (OSError, ValueError, RuntimeError):
        raise InputError(
            f"no Dask scheduler answers at {quote(scheduler)}; give its address as tcp://HOST:PORT"
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_WAIT_SECONDS)
        except TimeoutError:
            raise InputError(f"{quote(scheduler)} has no workers; start dask worker") from None
        submitted = client.map(Batch.run, list(batches.values()), pure=False)
        running = dict(zip(submitted, batches, strict=True))
        for done in distributed.as_completed(submitted, loop=client.loop):
            yield running[done], done.result()


class Checkpoint:
    """A file with a line for each finished batch. With no path, nothing is kept."""

    def __init__(self, path: Path | None) -> None:
        self._path = path

    def load(self) -> dict[int, Totals]:
        """The batches finished so far. A line cut off by a crash is left out."""
        finished = {}
        with suppress(OSError):
            for line in self._path.read_bytes().splitlines() if self._path else []:
                with suppress(ValueError, TypeError):
                    number, totals = json.loads(line)
                    finished[number] = Totals(**totals)
        return finished

    def save(self, number: int, totals: Totals) -> None:
        """Add one batch."""
        if self._path is None:
            return
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with self._path.open("a") as stream:
                stream.write("\n" + json.dumps([number, asdict(totals)]))
        except OSError as error:
            folder, self._path = visible(str(self._path.parent)), None
            warn(f"{folder}: {error.strerror}, so no resuming; give {setting('checkpoints')}")

    def discard(self) -> None:
        """Remove the file once the run is complete."""
        if self._path is not None:
            self._path.unlink(missing_ok=True)
