"""How to read the tables, where that cannot be seen from them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral

from clearswap.model import InputError
from clearswap.model.cures import setting
from clearswap.model.errors import quote

LONG, MEMBERS_IN_ROWS, MEMBERS_IN_COLUMNS = LAYOUTS = (
    "long",
    "members-in-rows",
    "members-in-columns",
)
ANY_COUNT = ">0"
_POSITION = re.compile("[1-9][0-9]{0,6}|[A-Z]{1,3}")
SEVERAL = ("sheet", "good_column", "ignore_column", "yes_mark", "no_mark")
"""The options that can have several values."""
OneOrSeveral = str | int | Sequence[str | int] | None


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    r"""How to read a table of holdings. A column goes by its title, letter or number from 1.

    `encoding`, `case_sensitive`, `strict` and titles in `ignore_column` apply to every table.

    Attributes:
        sheet: The sheet's name or its number from 1, or several sheets to read as one.
        layout: `long`, `members-in-rows` (or `wide`) or `members-in-columns`.
        member_column: The column that names members.
        good_column: The column that names goods; in a long table, there can be several.
        mark_column: The column of a long table that says, by a mark or a count, if a row is held.
        value_column: The column of a long table that has each good's value.
        ignore_column: Columns to leave out without a doubt.
        yes_mark: Further texts that mean held. `">0"` stands for any number above 0.
        no_mark: Further texts that mean not held or, in place of a good, no good.
        split: The text between several goods in one cell of a long table; `"\n"` for lines.
        fill_down: A row of a long table that has no member belongs to the member above.
        skip_incomplete: Leave out rows that have a good but no member.
        encoding: The encoding of a text file that has no byte-order mark.
        case_sensitive: Keep names apart that differ only in case.
        strict: Raise `InputError` on any doubt.
    """

    sheet: OneOrSeveral = None
    layout: str | None = None
    member_column: str | int | None = None
    good_column: OneOrSeveral = None
    mark_column: str | int | None = None
    value_column: str | int | None = None
    ignore_column: OneOrSeveral = None
    yes_mark: OneOrSeveral = None
    no_mark: OneOrSeveral = None
    split: str | None = None
    fill_down: bool = False
    skip_incomplete: bool = False
    encoding: str | None = None
    case_sensitive: bool = False
    strict: bool = False

    def __post_init__(self) -> None:
        for name in ("layout", "split", "encoding"):
            if not isinstance(getattr(self, name), str | None):
                raise InputError(f"{setting(name)} takes text, not {quote(getattr(self, name))}")
        for name in ("member_column", "mark_column", "value_column"):
            if not isinstance(getattr(self, name), str | Integral | None):
                raise InputError(f"{setting(name)} takes one title, letter or number")
        for name in SEVERAL:
            value = getattr(self, name)
            items = value if isinstance(value, list | tuple) else [value]
            if value is not None and not all(isinstance(item, str | Integral) for item in items):
                raise InputError(f"{setting(name)} takes a text, a whole number or a list")
            if isinstance(value, list):
                object.__setattr__(self, name, tuple(value))
        if self.layout not in (None, "wide", *LAYOUTS):
            raise InputError(f"there is no layout {quote(self.layout)}; use {', '.join(LAYOUTS)}")
        if self.split == "":
            raise InputError(f"the text between goods is empty; give, say, {setting('split', ';')}")


def each_of(option: OneOrSeveral) -> tuple[str, ...]:
    """The texts that an option gives: none, one or several."""
    if option is None or option == "":
        return ()
    return tuple(map(str, option)) if isinstance(option, tuple) else (str(option),)


def separator_in_cells(options: ReadOptions) -> str | None:
    r"""`split`, in which `\n` and `\t` may be typed as two characters."""
    return {"\\n": "\n", "\\t": "\t"}.get(options.split or "", options.split)


def for_other_tables(options: ReadOptions) -> ReadOptions:
    """Those options that apply beyond the holdings. A letter or number is a column of theirs."""
    return ReadOptions(
        ignore_column=[title for title in each_of(options.ignore_column) if not is_position(title)],
        split=options.split,
        encoding=options.encoding,
        case_sensitive=options.case_sensitive,
        strict=options.strict,
    )


def is_position(text: str) -> bool:
    """Whether a text could be a column's letter or number."""
    return _POSITION.fullmatch(text) is not None
