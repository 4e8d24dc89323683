"""Write a history or a list of swaps in the format that the file's extension selects.

XlsxWriter is slow to import, so it is loaded only when a workbook is written.
"""

import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import BinaryIO

from clearswap.files.atomic import Target, atomic_write, make_folder
from clearswap.files.record import encode_record
from clearswap.files.strict_json import write_json
from clearswap.files.writers.odrl import write_odrl
from clearswap.files.writers.swap_rows import SwapRows, write_csv
from clearswap.model import History, InputError
from clearswap.model.formatting import escape_invisible

_MAX_STEM_LENGTH = 60
_WINDOWS_DEVICE_NAME = re.compile(r"con|prn|aux|nul|(?:com|lpt)\d")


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


def checked_suffix(target: Target, known: Collection[str]) -> str:
    """Return the extension of `target` in lower case, after checking that it is among `known`."""
    suffix = Path(target).suffix.lower()
    if suffix not in known:
        raise InputError(
            f"{escape_invisible(str(target))}: the extension sets the format; "
            f"use {', '.join(known)}"
        )
    return suffix


def write(history: History, target: Target) -> None:
    """Write a history to a file. An existing file is replaced only once the new one is complete.

    Args:
        history: A plan, or a game that was played.
        target: A path that ends in `.csv` (the swaps), `.xlsx` (with a summary), `.json` (the
            record) or `.jsonld` (ODRL agreements).

    Raises:
        InputError: The extension is unknown, the file cannot be written, or ODRL agreements are
            requested for a plan, which nobody has accepted yet.

    >>> import clearswap as cs
    >>> pool = cs.Instance.from_holdings({"Alder": ["assay"], "Birch": ["imaging"]}, 0.1)
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "plan.csv")
    ...     cs.write(cs.plan(pool), path)
    ...     path.read_text().splitlines()[1]
    '1,Alder,assay,Birch,imaging,proposed'
    """
    writer = HISTORY_WRITERS[checked_suffix(target, HISTORY_WRITERS)]
    with atomic_write(target) as stream:
        writer(history, stream)


def write_per_member(history: History, folder: Target, suffix: str = ".csv") -> dict[str, Path]:
    """Write one file for each participant, with only that participant's swaps.

    The participant is on side a of every row.

    Args:
        history: A plan, or a game that was played.
        folder: The folder for the files. It is created if it does not exist.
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
    suffix = checked_suffix(f"{folder}/*.{suffix.lstrip('.')}", SWAP_WRITERS)
    return write_member_files(SwapRows.of(history), folder, suffix, SWAP_WRITERS[suffix])


def file_stems(members: Sequence[str]) -> list[str]:
    """Return a file name without extension for each member, safe and distinct on every system.

    A name that would be empty, repeated or reserved on Windows gets a hash of the member's name.

    >>> file_stems(["Société Générale", "../etc", "A/B", "A:B"])
    ['Societe-Generale', 'etc', 'A-B_998d3ed8', 'A-B_5a33e15d']
    """
    stems = [_ascii_stem(name) for name in members]
    uses = Counter(stem.lower() for stem in stems)

    def is_usable(stem: str) -> bool:
        folded = stem.lower()
        return bool(stem) and uses[folded] == 1 and not _WINDOWS_DEVICE_NAME.fullmatch(folded)

    def with_hash(stem: str, name: str) -> str:
        return f"{stem or 'member'}_{hashlib.sha256(name.encode()).hexdigest()[:8]}"

    return [
        stem if is_usable(stem) else with_hash(stem, name)
        for stem, name in zip(stems, members, strict=True)
    ]


def _ascii_stem(name: str) -> str:
    without_accents = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return "-".join(re.findall("[A-Za-z0-9]+", without_accents))[:_MAX_STEM_LENGTH]


def write_member_files(
    rows: SwapRows, folder: Target, suffix: str, write: Callable[[SwapRows, BinaryIO], None]
) -> dict[str, Path]:
    """Write a file for each participant into `folder`, and return the paths by member name."""
    make_folder(folder)
    members = rows.instance.members
    paths = {}
    for i, stem in enumerate(file_stems(members)):
        if i not in rows.instance.absent:
            paths[members[i]] = Path(folder, stem + suffix)
            with atomic_write(paths[members[i]]) as stream:
                write(rows.seen_by(i), stream)
    return paths
