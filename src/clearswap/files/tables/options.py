"""The declaration of every input and reading option.

Each field of `Inputs` and `ReadOptions` becomes a flag of the command line, a field of the API's
upload and a control on the upload page. To add one, declare it here and use it in the reader.
"""

# `_declare` returns a `dataclasses.field`, which ruff takes for a shared default.
# ruff: noqa: RUF009

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from enum import StrEnum, auto
from numbers import Integral
from typing import Any

from clearswap.model import InputError
from clearswap.model.errors import setting
from clearswap.model.formatting import quote

LONG, MEMBERS_IN_ROWS, MEMBERS_IN_COLUMNS = LAYOUTS = (
    "long",
    "members-in-rows",
    "members-in-columns",
)
ANY_COUNT = ">0"
_POSITION = re.compile("[1-9][0-9]{0,6}|[A-Z]{1,3}")
OneOrSeveral = str | int | Sequence[str | int] | None


class OptionKind(StrEnum):
    """The kind of value that an option takes."""

    TABLE = auto()
    COLUMN = auto()
    """A column of the holdings, which the upload page offers in a list."""
    TEXT = auto()
    INTEGER = auto()
    SWITCH = auto()


class Section(StrEnum):
    """The part of the upload page that has an option's control."""

    MAIN = auto()
    """The members and the competition levels. The page lays out each of these controls by name."""
    VALUES = auto()
    OTHER = auto()


@dataclass(frozen=True)
class Option:
    """How an input or a reading option is shown to users.

    Attributes:
        kind: The kind of value that it takes.
        label: Its name on the upload page.
        help: Its description in `--help`, in the OpenAPI document and in Python.
        metavar: The placeholder for its value in `--help`.
        repeatable: Whether it takes several texts, columns or tables.
        section: Where the upload page shows it.
        choices: The values that the upload page offers, each with its label.
        blank_label: What the upload page calls the choice of no value.
    """

    kind: OptionKind
    label: str
    help: str
    metavar: str = "FILE"
    repeatable: bool = False
    section: Section = Section.OTHER
    choices: Mapping[str, str] = field(default_factory=dict)
    blank_label: str = "Work it out"

    @property
    def short_label(self) -> str:
        """The label up to its first colon or comma, by which messages name the control."""
        return re.split("[:,]", self.label)[0]


def _declare(option: Option) -> Any:
    return field(
        default=False if option.kind is OptionKind.SWITCH else None, metadata={Option: option}
    )


def declared_options(group: Any) -> dict[str, Option]:
    """Return the options that a dataclass declares, keyed by field name."""
    return {each.name: each.metadata[Option] for each in fields(group) if Option in each.metadata}


HOLDINGS = Option(
    OptionKind.TABLE,
    "Holdings: who holds what (CSV, xlsx, xls or ods)",
    "A table of which member holds which goods.",
    section=Section.MAIN,
)
CONTACTS = Option(
    OptionKind.TABLE,
    "Contacts: who answers for each member",
    "A table of the contacts who act for each member, with a column of members and any columns "
    "of email addresses. If there are no holdings, it also names the members.",
    section=Section.MAIN,
)
CONTACTS_MEMBER_COLUMN = Option(
    OptionKind.TEXT,
    "Member column of the contacts",
    "The column of the contacts that names members, by its title, letter or number.",
    metavar="TITLE",
)


@dataclass(frozen=True, kw_only=True)
class Inputs:
    """The inputs of an instance other than the holdings. `read_instance` documents each field."""

    competition: Any = _declare(
        Option(
            OptionKind.TABLE,
            "File of levels",
            "The competition levels: a table, one level for all pairs, or the word overlap.",
            metavar="C",
            section=Section.MAIN,
        )
    )
    markets: Any = _declare(
        Option(
            OptionKind.TABLE,
            "File of markets",
            "A table of the members' markets, whose overlap sets the competition levels.",
            section=Section.MAIN,
        )
    )
    default_competition: object = _declare(
        Option(
            OptionKind.TEXT,
            "Level of missing pairs",
            "The level of the pairs that the table of levels leaves out.",
            metavar="LEVEL",
        )
    )
    competition_sheet: str | None = _declare(
        Option(OptionKind.TEXT, "Sheet of levels", "The sheet that has the levels.", metavar="NAME")
    )
    values: Any = _declare(
        Option(
            OptionKind.TABLE,
            "Values: a table of good and value",
            "A table of what each good is worth, to all members or to each member.",
            section=Section.VALUES,
        )
    )
    default_value: object = _declare(
        Option(
            OptionKind.TEXT,
            "Value of other goods",
            "The value of the goods for which none is given.",
            metavar="VALUE",
            section=Section.VALUES,
        )
    )
    sizes: Any = _declare(
        Option(
            OptionKind.TABLE,
            "Sizes: a table of good and size",
            "A table of each good's size. Goods are then swapped in parts, amount for amount.",
            section=Section.VALUES,
        )
    )
    unit: str | None = _declare(
        Option(
            OptionKind.TEXT,
            "Unit of the sizes, such as km",
            "The name of the unit of the sizes, which is shown with every amount.",
            metavar="TEXT",
            section=Section.VALUES,
        )
    )
    received: Any = _declare(
        Option(
            OptionKind.TABLE,
            "Received before: an earlier record, or a table of member, good and amount",
            "The record of an earlier exchange, or a table of member, good and perhaps amount. "
            "What a member received is not offered to it again, and it may not give it.",
            repeatable=True,
        )
    )
    barred: Any = _declare(
        Option(
            OptionKind.TABLE, "Barred pairs", "A table of the pairs of members that may not swap."
        )
    )
    tie_seed: int | None = _declare(
        Option(
            OptionKind.INTEGER,
            "Seed for tied pairs",
            "Put pairs of equal level in a random order, drawn with this seed.",
            metavar="N",
        )
    )


INPUT_TABLES = tuple(
    name for name, option in declared_options(Inputs).items() if option.kind is OptionKind.TABLE
)


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """How to read a table of holdings. Name a column by its title, letter or number from 1.

    `encoding`, `decimal_mark`, `fill_down`, `case_sensitive`, `strict` and titles in
    `ignore_column` apply to the other tables too.

    Attributes:
    """

    sheet: OneOrSeveral = _declare(
        Option(
            OptionKind.TEXT,
            "Sheet of holdings, or several",
            "The sheet that has the holdings, by its name or its number from 1. Several sheets "
            "are read as one table.",
            metavar="NAME",
            repeatable=True,
        )
    )
    layout: str | None = _declare(
        Option(
            OptionKind.TEXT,
            "Layout",
            "The table's layout: long, members-in-rows (also called wide) or members-in-columns.",
            metavar="KIND",
            choices={
                LONG: "A row for each member and good",
                MEMBERS_IN_ROWS: "A grid with members down the side",
                MEMBERS_IN_COLUMNS: "A grid with members along the top",
            },
        )
    )
    member_column: str | int | None = _declare(
        Option(
            OptionKind.COLUMN, "Member column", "The column that names members.", metavar="TITLE"
        )
    )
    good_column: OneOrSeveral = _declare(
        Option(
            OptionKind.COLUMN,
            "Good column, or several",
            "The column that names goods. A long table can have several.",
            metavar="TITLE",
            repeatable=True,
        )
    )
    mark_column: str | int | None = _declare(
        Option(
            OptionKind.COLUMN,
            "Column that says if a row is held",
            "The column of a long table that says, by a mark or a count, whether the member "
            "holds the good.",
            metavar="TITLE",
        )
    )
    value_column: str | int | None = _declare(
        Option(
            OptionKind.COLUMN,
            "Value column, in the holdings",
            "The column of a long table that has each good's value.",
            metavar="TITLE",
            section=Section.VALUES,
            blank_label="None",
        )
    )
    size_column: str | int | None = _declare(
        Option(
            OptionKind.COLUMN,
            "Size column, in the holdings",
            "The column of a long table that has each good's size.",
            metavar="TITLE",
            section=Section.VALUES,
            blank_label="None",
        )
    )
    per_member_goods: bool = _declare(
        Option(
            OptionKind.SWITCH,
            "Each member's goods are its own, even if names are the same",
            "Treat goods of one name as different if different members hold them. Each is "
            'then named like "assay (Alder)".',
            section=Section.VALUES,
        )
    )
    decimal_mark: str | None = _declare(
        Option(
            OptionKind.TEXT,
            "Decimal mark",
            "The decimal mark of the values and sizes that are written as text: . or ,",
            metavar="MARK",
            section=Section.VALUES,
            choices={".": "A point, as in 1,234.5", ",": "A comma, as in 1.234,5"},
        )
    )
    ignore_column: OneOrSeveral = _declare(
        Option(
            OptionKind.TEXT,
            "Columns to ignore",
            "A column to leave out without a warning.",
            metavar="TITLE",
            repeatable=True,
        )
    )
    yes_mark: OneOrSeveral = _declare(
        Option(
            OptionKind.TEXT,
            "Texts that mean held",
            f'A further text that means held. "{ANY_COUNT}" stands for any number above 0.',
            metavar="TEXT",
            repeatable=True,
        )
    )
    no_mark: OneOrSeveral = _declare(
        Option(
            OptionKind.TEXT,
            "Texts that mean not held",
            "A further text that means not held. In a column of goods, it means no good.",
            metavar="TEXT",
            repeatable=True,
        )
    )
    split: str | None = _declare(
        Option(
            OptionKind.TEXT,
            "Text between goods in a cell",
            r'The text between several goods in one cell of a long table. "\n" is a line break.',
            metavar="TEXT",
        )
    )
    fill_down: bool = _declare(
        Option(
            OptionKind.SWITCH,
            "A blank member is the one above",
            "In a long table or a table of values, a blank member is the member above it.",
        )
    )
    skip_incomplete: bool = _declare(
        Option(
            OptionKind.SWITCH,
            "Leave out rows without a member",
            "Leave out rows that have a good but no member.",
        )
    )
    encoding: str | None = _declare(
        Option(
            OptionKind.TEXT,
            "Encoding",
            "The encoding of text files that have no byte-order mark.",
            metavar="NAME",
        )
    )
    case_sensitive: bool = _declare(
        Option(
            OptionKind.SWITCH,
            "Keep names apart that differ only in case",
            "Treat names that differ only in case, such as Acme and ACME, as different.",
        )
    )
    strict: bool = _declare(
        Option(
            OptionKind.SWITCH,
            "Stop if a table may have been misread",
            "Stop with an error, instead of a warning, if a table may have been misread.",
        )
    )

    def __post_init__(self) -> None:
        for name, option in declared_options(self).items():
            value = getattr(self, name)
            if value is not None:
                _check_type(name, option, value)
            if option.repeatable and isinstance(value, list):
                object.__setattr__(self, name, tuple(value))
        if self.layout not in (None, "wide", *LAYOUTS):
            raise InputError(f"there is no layout {quote(self.layout)}; use {', '.join(LAYOUTS)}")
        if self.decimal_mark not in (None, ".", ","):
            raise InputError(f"{setting('decimal_mark')} takes a point or a comma")
        if self.split == "":
            raise InputError(f"the text between goods is empty; give, say, {setting('split', ';')}")


if ReadOptions.__doc__:  # `python -OO` drops docstrings.
    ReadOptions.__doc__ = ReadOptions.__doc__.rstrip() + "".join(
        f"\n        {name}: {option.help}" for name, option in declared_options(ReadOptions).items()
    )


def _check_type(name: str, option: Option, value: object) -> None:
    if option.repeatable:
        items = value if isinstance(value, list | tuple) else [value]
        if not all(isinstance(item, str | Integral) for item in items):
            raise InputError(f"{setting(name)} takes a text, a whole number or a list")
    elif option.kind is OptionKind.COLUMN and not isinstance(value, str | Integral):
        raise InputError(f"{setting(name)} takes one title, letter or number")
    elif option.kind is OptionKind.TEXT and not isinstance(value, str):
        raise InputError(f"{setting(name)} takes text, not {quote(value)}")


def each_of(option: OneOrSeveral) -> tuple[str, ...]:
    """Return an option's value as a tuple of texts, which is empty if the option is not set."""
    if option is None or option == "":
        return ()
    return tuple(map(str, option)) if isinstance(option, tuple) else (str(option),)


def separator_in_cells(options: ReadOptions) -> str | None:
    r"""Return the option `split`, with a typed `\n` or `\t` turned into that character."""
    return {"\\n": "\n", "\\t": "\t"}.get(options.split or "", options.split)


def for_other_tables(options: ReadOptions) -> ReadOptions:
    """Keep only the options that also apply to tables other than the holdings.

    Letters and numbers are removed from `ignore_column`, because they refer to the holdings.
    """
    return ReadOptions(
        ignore_column=[title for title in each_of(options.ignore_column) if not is_position(title)],
        split=options.split,
        fill_down=options.fill_down,
        decimal_mark=options.decimal_mark,
        encoding=options.encoding,
        case_sensitive=options.case_sensitive,
        strict=options.strict,
    )


def is_position(text: str) -> bool:
    """Whether a text could be a column's letter or number."""
    return _POSITION.fullmatch(text) is not None
