"""Write a history or a list of swaps in the format that a file name asks for."""

from collections.abc import Callable, Collection
from pathlib import Path
from typing import BinaryIO

from clearswap.files.atomic import Target, replacing
from clearswap.files.record.history import encode_record
from clearswap.files.record.jsonfile import write_json
from clearswap.files.writers.odrl import write_odrl
from clearswap.files.writers.per_member import write_member_files
from clearswap.files.writers.swap_rows import SwapRows, write_csv
from clearswap.model import History, InputError
from clearswap.model.formatting import visible


def _write_plan_xlsx(history: History, stream: BinaryIO) -> None:
    from clearswap.files.writers import xlsx

    xlsx.write_plan(history, stream)


def _write_swaps_xlsx(rows: SwapRows, stream: BinaryIO) -> None:
    from clearswap.files.writers import xlsx

    xlsx.write_swaps(rows, stream)


HISTORY_WRITERS: dict[str, Callable[[History, BinaryIO], None]] = {
    ".csv": lambda history, stream: write_csv(SwapRows.of(history), stream),
    ".xlsx": _write_plan_xlsx,
    ".json": lambda history, stream: write_json(encode_record(history), stream),
    ".jsonld": write_odrl,
}
SWAP_WRITERS: dict[str, Callable[[SwapRows, BinaryIO], None]] = {
    ".csv": write_csv,
    ".xlsx": _write_swaps_xlsx,
}


def suffix_of(target: Target, known: Collection[str]) -> str:
    """The extension of `target`, which must be among `known`."""
    suffix = Path(target).suffix.lower()
    if suffix not in known:
        raise InputError(
            f"{visible(str(target))}: the extension sets the format; use {', '.join(known)}"
        )
    return suffix


def write(history: History, target: Target) -> None:
    """Write a history to a file. An existing one is replaced only once the new one is complete.

    Args:
        history: A plan, or a game that was played.
        target: A path that ends in `.csv` (the swaps), `.xlsx` (with a summary), `.json` (the
            record) or `.jsonld` (ODRL agreements).

    Raises:
        InputError: The extension is unknown, the file cannot be written, or agreements are asked of
            a mere plan.

    >>> import clearswap as cs
    >>> pool = cs.Instance.from_holdings({"Alder": ["assay"], "Birch": ["imaging"]}, 0.1)
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "plan.csv")
    ...     cs.write(cs.plan(pool), path)
    ...     path.read_text().splitlines()[1]
    '1,Alder,assay,Birch,imaging,proposed'
    """
    writer = HISTORY_WRITERS[suffix_of(target, HISTORY_WRITERS)]
    with replacing(target) as stream:
        writer(history, stream)


def write_per_member(history: History, folder: Target, suffix: str = ".csv") -> dict[str, Path]:
    """Write each participant a file of her own swaps, with her on side a.

    Args:
        history: A plan, or a game that was played.
        folder: Where the files go. It is made if need be.
        suffix: `.csv` or `.xlsx`.

    Returns:
        The path of each participant's file.

    Raises:
        InputError: The suffix is unknown, or a file cannot be written.

    >>> import clearswap as cs
    >>> pool = cs.Instance.from_holdings({"Alder": ["assay"], "Birch": ["imaging"]}, 0.1)
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     cs.write_per_member(cs.plan(pool), folder)["Birch"].name
    'Birch.csv'
    """
    suffix = suffix_of(f"{folder}/*.{suffix.lstrip('.')}", SWAP_WRITERS)
    return write_member_files(SwapRows.of(history), folder, suffix, SWAP_WRITERS[suffix])
