"""Simulate many random exchanges, and resume a simulation that was interrupted.

The results, apart from timings, depend on the seed and not on how the work is divided.
"""

import hashlib
import json
import math
import os
from collections.abc import Callable, Iterable
from contextlib import closing, suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from statistics import NormalDist
from typing import Any

from clearswap import __version__
from clearswap.lab.trials import Batch, Cell, Totals
from clearswap.lab.workers import run_locally, run_on_cluster
from clearswap.model import InputError
from clearswap.model.errors import setting, warn
from clearswap.model.formatting import escape_invisible
from clearswap.model.traits import CLEAR, MAX_SWAPS
from clearswap.protocols import Protocol
from clearswap.protocols.registry import find_protocol, protocol_name

# For each density, the paper's number of trials with 10, 20, ... 100 members and as many goods.
# Each digit is a power of ten. The paper gives no number for 70 to 100 members at density 0.1, so
# we chose those four.
_PAPER_TRIALS = {0.1: "6554324444", 0.5: "6554443322", 0.9: "6655555444"}
PAPER_CELLS = tuple(
    Cell(10 * size, 10 * size, density, 10 ** int(power))
    for density, powers in _PAPER_TRIALS.items()
    for size, power in enumerate(powers, 1)
)
_ENTRIES_PER_BATCH = 4_000_000
"""Roughly how many entries the holdings and the pairs of one batch have in all."""
_MAX_BATCHES = 1_000_000


@dataclass(frozen=True)
class CellResult:
    """The results of one cell's trials.

    `mean_swaps_lost` is how many fewer swaps a trial makes than it would if every member accepted.
    """

    cell: Cell
    mean_swaps: float
    mean_rounds: float
    mean_swaps_lost: float
    ms_per_trial: float
    nobody_complete: int
    """In how many trials no member ends with every good that somebody holds."""
    interval: tuple[float, float]
    """Wilson's 95% interval for the probability that no member ends with every good."""
    kept: tuple[int, ...]
    """The numbers of the first trials that `nobody_complete` counts. `Cell.history` replays one."""

    def row(self) -> dict[str, Any]:
        """The result as one flat row of numbers."""
        means = {key: value for key, value in vars(self).items() if isinstance(value, int | float)}
        low, high = self.interval
        row = asdict(self.cell) | means | {"nobody_complete_low": low, "nobody_complete_high": high}
        # `spread` goes last, because programs may read the older columns by their position.
        row["spread"] = row.pop("spread")
        return row


def simulate(
    cells: Iterable[Cell],
    seed: int = 0,
    protocol: str | Protocol | None = None,
    *,
    workers: int = 1,
    scheduler: str | None = None,
    checkpoints: str | os.PathLike[str] | None = None,
    on_progress: Callable[[int, int], object] | None = None,
) -> list[CellResult]:
    """Play every trial of every cell.

    Args:
        cells: The kinds of instance.
        seed: The seed from which every instance and every rejection is drawn.
        protocol: A built-in protocol's name, or a function that workers can import.
        workers: How many local cores to use.
        scheduler: The address of a Dask scheduler, to use its workers instead.
        checkpoints: A folder for finished batches, so that the same call resumes if interrupted.
        on_progress: Called with the number of batches finished and their total.

    Returns:
        The means of each cell, in the order given.

    Raises:
        InputError: A worker process stops, or the cluster is lost or lacks this release.

    >>> [result] = simulate([Cell(members=10, goods=10, density=0.5, trials=100)])
    >>> result.nobody_complete
    0
    """
    if workers < 1:
        raise InputError(f"{setting('workers')} cannot be {workers}; give 1 or more")
    cells = list(cells)
    protocol = default_protocol_for(cells) if protocol is None else protocol
    name = protocol_name(find_protocol(protocol))
    batches = [
        batch
        for cell in dict.fromkeys(cells)
        for batch in _split_into_batches(cell, seed, protocol)
    ]
    run_id = hashlib.sha256(repr((__version__, cells, seed, name)).encode()).hexdigest()[:24]
    checkpoint = _CheckpointFile(
        Path(checkpoints, f"simulate-{run_id}.jsonl") if checkpoints else None
    )
    finished = checkpoint.load()
    pending = {number: batch for number, batch in enumerate(batches) if number not in finished}
    results = run_on_cluster(pending, scheduler) if scheduler else run_locally(pending, workers)
    with closing(results):
        for number, totals in results:
            finished[number] = totals
            checkpoint.save(number, totals)
            if on_progress is not None:
                on_progress(len(finished), len(batches))
    sums = {cell: Totals() for cell in cells}
    for number, batch in enumerate(batches):
        sums[batch.cell].add(finished[number])
    checkpoint.discard()
    return [_result(cell, sums[cell]) for cell in cells]


def default_protocol_for(cells: Iterable[Cell]) -> str:
    """Choose the protocol for a run: `max-swaps` if values differ in any cell, or else CLEAR."""
    return MAX_SWAPS if any(cell.spread > 1 for cell in cells) else CLEAR


def _wilson_interval(hits: int, trials: int) -> tuple[float, float]:
    """Wilson's 95% interval for a probability, which is valid even when there are no hits.

    >>> [round(end, 4) for end in _wilson_interval(81, 263)]
    [0.2553, 0.3662]
    """
    z = NormalDist().inv_cdf(0.975)
    centre = (hits + z * z / 2) / (trials + z * z)
    margin = z * math.sqrt(hits * (trials - hits) / trials + z * z / 4) / (trials + z * z)
    low = centre - margin if hits else 0.0
    high = centre + margin if hits < trials else 1.0
    return low, high


def _split_into_batches(cell: Cell, seed: int, protocol: str | Protocol) -> list[Batch]:
    """Divide a cell's trials into batches. A batch that runs in Python gets fewer trials."""
    entries_per_trial = cell.members * (cell.goods + cell.members) + 100
    size = _ENTRIES_PER_BATCH // entries_per_trial + 1
    if not Batch(cell, seed, protocol, range(0)).is_compiled:
        size = min(50, size // 10 + 1)
    if cell.trials > size * _MAX_BATCHES:
        raise InputError(f"{setting('trials')} is over {size * _MAX_BATCHES:,}; use several seeds")
    trials = range(cell.trials)
    return [Batch(cell, seed, protocol, trials[start : start + size]) for start in trials[::size]]


def _result(cell: Cell, totals: Totals) -> CellResult:
    return CellResult(
        cell,
        mean_swaps=totals.swaps / cell.trials,
        mean_rounds=totals.rounds / cell.trials,
        mean_swaps_lost=totals.swaps_lost / cell.trials,
        ms_per_trial=1000 * totals.seconds / cell.trials,
        nobody_complete=totals.nobody_complete,
        interval=_wilson_interval(totals.nobody_complete, cell.trials),
        kept=tuple(totals.kept),
    )


class _CheckpointFile:
    """A file with a line for each finished batch, from which an interrupted run resumes.

    If the path is None, nothing is saved.
    """

    def __init__(self, path: Path | None) -> None:
        self._path = path

    def load(self) -> dict[int, Totals]:
        """Read the totals of each finished batch. A line that a crash cut short is skipped."""
        finished = {}
        with suppress(OSError):
            for line in self._path.read_bytes().splitlines() if self._path else []:
                with suppress(ValueError, TypeError):
                    number, totals = json.loads(line)
                    finished[number] = Totals(**totals)
        return finished

    def save(self, number: int, totals: Totals) -> None:
        """Append one batch. If the file cannot be written, warn once and stop saving."""
        if self._path is None:
            return
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with self._path.open("a") as stream:
                stream.write("\n" + json.dumps([number, asdict(totals)]))
        except OSError as error:
            folder, self._path = escape_invisible(str(self._path.parent)), None
            warn(
                f"{folder}: {error.strerror}, so this run cannot resume; "
                f"give {setting('checkpoints')} another folder"
            )

    def discard(self) -> None:
        if self._path is not None:
            self._path.unlink(missing_ok=True)
