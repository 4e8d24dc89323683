"""Read lists of swaps, with or without answers, and lists of standing refusals."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from clearswap.files import titles
from clearswap.files.formats.document import Document
from clearswap.files.formats.grid import Table, cell, filled
from clearswap.files.source import Source
from clearswap.files.tables.headers import Listing, find_listing
from clearswap.files.tables.marks import NO, YES
from clearswap.model import Answer, History, Instance, Refusal, Round, Swaps
from clearswap.model.arrays import Indices
from clearswap.model.errors import located, quote
from clearswap.model.swap import COLUMNS

_SWAP_FIELDS = {
    "member_a": titles.MEMBER_A,
    "good_a": titles.GOOD_A,
    "member_b": titles.MEMBER_B,
    "good_b": titles.GOOD_B,
    "round": frozenset({"round"}),
    "status": titles.STATUS,
}
_REFUSAL_FIELDS = {
    "member": titles.MEMBER,
    "rule": frozenset({"rule", "refusal"}),
    "subject": frozenset({"subject"}),
}
# A cross could mean "this one" or "no", so it is neither.
_ANSWERS = (
    dict.fromkeys({"accepted", "accept", "ok", *YES} - {"x"}, Answer.ACCEPT)
    | dict.fromkeys({"rejected", "reject", "declined", "decline", *NO}, Answer.REJECT)
    | dict.fromkeys({"proposed", ""}, Answer.ASSUMED)
)


@dataclass(frozen=True)
class SwapsFile:
    """The rows of a swaps file."""

    name: str
    swaps: Swaps
    rounds: Indices
    """Each row's round, or 0 where the file does not say."""
    answers: NDArray[np.int8]
    """Each row's status as an `Answer`: `ASSUMED` where it is `proposed` or blank."""
    place: Callable[[int], str]
    """Where a row is, for a message."""


def read_swaps_file(source: Source, instance: Instance, encoding: str | None = None) -> SwapsFile:
    """Read a swaps file, joining the sheets that a long list was split over."""
    document = Document(source, encoding)
    sheets: list[str | None] = [*document.named_for("swaps")]
    listings = [document.read("swaps", _swap_listing, sheet) for sheet in sheets or [None]]
    parts = [_read_rows(listing, instance) for listing in listings]
    rows = np.concatenate(parts)
    sheet_of = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    return SwapsFile(
        name=document.name,
        swaps=Swaps.of(instance, np.column_stack([rows[column] for column in COLUMNS])),
        rounds=rows["round"],
        answers=rows["status"].astype(np.int8),
        place=lambda at: listings[sheet_of[at]].table.place(int(rows["row_number"][at])),
    )


def read_swaps(
    source: Source,
    instance: Instance,
    *,
    protocol: str = "clear",
    refusals: Iterable[Refusal] = (),
    encoding: str | None = None,
) -> History:
    r"""Read a swaps file from anywhere as a history, to be verified or explained.

    The file does not say who rejected a swap, so both sides are taken to have.

    Args:
        source: A path, `-` for standard input, or an `Upload`.
        instance: The instance that the swaps belong to.
        protocol: The name of the protocol that is said to have made them.
        refusals: Standing refusals, which the file cannot hold. They count as declared in round 1.
        encoding: The encoding of a text file that has no byte-order mark.

    Returns:
        A round for each round number in the file.

    Raises:
        InputError: The file cannot be read as swaps, or has an unknown name.

    >>> import clearswap as cs
    >>> pool = cs.Instance.from_holdings({"Alder": ["assay"], "Birch": ["imaging"]}, 0.1)
    >>> table = b"member_a,good_a,member_b,good_b\nAlder,assay,Birch,imaging"
    >>> cs.verify(cs.read_swaps(cs.Upload("swaps.csv", table), pool)).ok
    True
    """
    found = read_swaps_file(source, instance, encoding)
    numbers = np.maximum(found.rounds, 1)
    by_round = np.argsort(numbers, kind="stable")
    _, starts = np.unique(numbers[by_round], return_index=True)
    rounds: list[Round] = []
    for start, end in pairwise([*starts, len(by_round)]):
        rows = by_round[start:end]
        answers = np.repeat(found.answers[rows, None], 2, axis=1)
        rounds.append(Round(found.swaps.select(rows), answers, () if rounds else tuple(refusals)))
    return History(instance, protocol, tuple(rounds))


def read_rejections(source: Source, instance: Instance, encoding: str | None = None) -> Swaps:
    """The rows marked rejected or, in a file that has no answer at all, every row."""
    found = read_swaps_file(source, instance, encoding)
    if (found.answers == Answer.ASSUMED).all():
        return found.swaps
    return found.swaps.select(found.answers == Answer.REJECT)


def read_refusals(source: Source, instance: Instance, encoding: str | None = None) -> list[Refusal]:
    r"""Read standing refusals from the columns `member`, `rule` and `subject`.

    Args:
        source: A path, `-` for standard input, or an `Upload`.
        instance: The instance that the names belong to.
        encoding: The encoding of a text file that has no byte-order mark.

    Returns:
        The refusals, in the instance's own spelling.

    Raises:
        InputError: A column is missing, or a rule or a name is unknown.

    >>> import clearswap as cs
    >>> pool = cs.Instance.from_holdings({"Alder": ["assay"], "Birch": ["imaging"]}, 0.1)
    >>> table = b"member,rule,subject\nalder,never give,assay"
    >>> print(*cs.read_refusals(cs.Upload("refusals.csv", table), pool))
    Alder never gives assay
    """

    def parse(table: Table) -> list[Refusal]:
        listing = find_listing(table, _REFUSAL_FIELDS, ("member", "rule"))
        if listing is None:
            raise table.error("these are not refusals; title the columns member, rule and subject")
        refusals = []
        for number, row in listing:
            member, rule, subject = (listing.text(row, field) for field in _REFUSAL_FIELDS)
            with located(table.place(number)):
                rule = "-".join(rule.lower().replace("_", " ").split())
                refusals.append(Refusal(member, rule, subject or None).checked(instance))
        return refusals

    return Document(source, encoding).read("refusals", parse)


def _swap_listing(table: Table) -> Listing:
    if listing := find_listing(table, _SWAP_FIELDS, COLUMNS):
        return listing
    first, row = table.head()[0]
    fields = {4: COLUMNS, 6: ("round", *COLUMNS, "status")}.get(len(filled(row)))
    if fields is None or any(map(titles.is_title, row)):
        raise table.error(f"these are not swaps; title the columns {', '.join(COLUMNS)}", first)
    return Listing(table, first, False, dict(zip(fields, filled(row), strict=True)))


def _read_rows(listing: Listing, instance: Instance) -> NDArray[np.void]:
    """For each entry, its number in the file and a number for each of `_SWAP_FIELDS`."""
    table, entries = listing.table, list(listing)
    member, good = partial(table.find, instance.members), partial(table.find, instance.goods)
    readers = {"member_a": member, "good_a": good, "member_b": member, "good_b": good}
    readers |= {"round": partial(_round, table), "status": partial(_answer, table)}
    rows = np.zeros(len(entries), [(field, np.int32) for field in ("row_number", *readers)])
    row_numbers = [number for number, _ in entries]
    rows["row_number"], rows["status"] = row_numbers, Answer.ASSUMED
    for field, column in listing.columns.items():
        texts = [row[column] if column < len(row) else "" for _, row in entries]
        # Each distinct text is read once, at the first row that has it.
        first_row_of = dict(zip(reversed(texts), reversed(row_numbers), strict=True))
        in_order = sorted(first_row_of, key=first_row_of.__getitem__)
        values = {text: readers[field](first_row_of[text], column) for text in in_order}
        rows[field] = list(map(values.__getitem__, texts))
    return rows


def _round(table: Table, row: int, column: int) -> int:
    text = cell(table.rows[row], column).removesuffix(".0")
    if not (text.isascii() and text.isdigit() and len(text) < 10 and int(text) > 0):
        raise table.error(f"{quote(text)} is not a round; number them from 1", row, column)
    return int(text)


def _answer(table: Table, row: int, column: int) -> int:
    text = cell(table.rows[row], column)
    answer = _ANSWERS.get(text.casefold().rstrip("\ufe0f"))
    if answer is None:
        raise table.error(
            f"{quote(text)} is not a status; write accepted, rejected or proposed", row, column
        )
    return answer
