"""What `Instance`'s constructors ask of the reader, when they are given frames."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from clearswap.files.formats.document import Document
from clearswap.files.formats.frames import cell_text
from clearswap.files.tables.account import report
from clearswap.files.tables.holdings.reader import Holdings, read_holdings
from clearswap.files.tables.marks import Mark, Marks
from clearswap.files.tables.options import ReadOptions
from clearswap.files.tables.others import OtherTables
from clearswap.files.titles import GOOD, MEMBER, means
from clearswap.model import InputError
from clearswap.model.errors import quote, warn
from clearswap.model.levels import Levels
from clearswap.model.names import Names
from clearswap.model.value_sources import ValuesBuilder
from clearswap.model.values import Values


def holdings(
    frame: Any, options: ReadOptions | None, case_sensitive: bool, values: Any, default: object
) -> tuple[Holdings, Values | None]:
    """Who holds what, and the values in the frame's value column and in `values`."""
    options = options or ReadOptions()
    options = replace(options, case_sensitive=case_sensitive or options.case_sensitive)
    found = read_holdings(Document(frame), options)
    others = OtherTables(found.members, options)
    checked = others.values(found, values, default)
    report(found.accounts + others.accounts)
    return found, checked


def add_values(builder: ValuesBuilder, frame: Any) -> None:
    """Give the builder the values in a frame."""
    report([_others(builder.members).add_values(builder, frame)])


def levels(frame: Any, members: Names, default: object) -> Levels:
    """The levels in a frame, or in a series by pair."""
    others = _others(members)
    found = others.levels(frame, default)
    report(others.accounts)
    return found


def overlap_of_markets(frame: Any, members: Names) -> Levels:
    """The levels that a frame of markets gives."""
    others = _others(members)
    found = others.overlap_of_markets(frame)
    report(others.accounts)
    return found


def barred_pairs(frame: Any, members: Names) -> list[tuple[str, str]]:
    """The pairs in a frame."""
    others = _others(members)
    found = others.barred_pairs(frame)
    report(others.accounts)
    return found


def _others(members: Names) -> OtherTables:
    return OtherTables(members, ReadOptions(case_sensitive=members.case_sensitive))


def with_members_in_rows(frame: Any) -> Any:
    """A pandas frame, turned round if its axes' names say that the members are the columns."""
    if not hasattr(frame, "iloc"):
        raise InputError("a frame without an index has no row labels; give it to from_frame")
    down, across = cell_text(frame.index.name), cell_text(frame.columns.name)
    is_turned = means(down, GOOD) or means(across, MEMBER)
    return frame.T if is_turned and not means(down, MEMBER) else frame


def marked_keys(rows: Mapping[Any, Mapping[Any, Any]]) -> dict[Any, list[Any]]:
    """For rows as `to_dict("index")` gives them, the keys whose value says yes.

    If the values are no marks, or all None, each row is only a collection of its keys.
    """
    marks = Marks(ReadOptions(), counts=True)
    values = [value for row in rows.values() for value in row.values()]
    if all(value is None for value in values):
        return {member: list(row) for member, row in rows.items()}
    odd = [value for value in values if not marks.is_mark(cell_text(value))]
    if odd:
        warn(
            f"{quote(odd[0])} is no yes or no, so every key counts as held, whatever its value; "
            "give each member a list of names"
        )
        return {member: list(row) for member, row in rows.items()}
    return {
        member: [key for key, value in row.items() if marks[cell_text(value)] >= Mark.YES]
        for member, row in rows.items()
    }
