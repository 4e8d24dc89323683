"""Write one file for each member, with only her own swaps."""

import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import BinaryIO

from clearswap.files.atomic import Target, make_folder, replacing
from clearswap.files.writers.swap_rows import SwapRows

_LONGEST_STEM = 60
_WINDOWS_DEVICES = re.compile(r"con|prn|aux|nul|(?:com|lpt)\d")


def file_stems(members: Sequence[str]) -> list[str]:
    """A file name for each member that is safe and distinct on every system.

    >>> file_stems(["Société Générale", "../etc", "A/B", "A:B"])
    ['Societe-Generale', 'etc', 'A-B_998d3ed8', 'A-B_5a33e15d']
    """
    plain = (unicodedata.normalize("NFKD", name).encode("ascii", "ignore") for name in members)
    stems = ["-".join(re.findall("[A-Za-z0-9]+", name.decode()))[:_LONGEST_STEM] for name in plain]
    uses = Counter(stem.lower() for stem in stems)
    return [
        stem
        if stem and uses[stem.lower()] == 1 and not _WINDOWS_DEVICES.fullmatch(stem.lower())
        else f"{stem or 'member'}_{hashlib.sha256(name.encode()).hexdigest()[:8]}"
        for stem, name in zip(stems, members, strict=True)
    ]


def write_member_files(
    rows: SwapRows, folder: Target, suffix: str, write: Callable[[SwapRows, BinaryIO], None]
) -> dict[str, Path]:
    """Write a file for each participant into `folder`, and return whose is which."""
    make_folder(folder)
    members = rows.instance.members
    paths = {}
    for i, stem in enumerate(file_stems(members)):
        if i not in rows.instance.absent:
            paths[members[i]] = Path(folder, stem + suffix)
            with replacing(paths[members[i]]) as stream:
                write(rows.seen_by(i), stream)
    return paths
