"""Options that several commands share. A dataclass of options stands for all its fields."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass, replace
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

if TYPE_CHECKING:
    from clearswap.files import ReadOptions
    from clearswap.files.record.history import Record
    from clearswap.files.source import Source
    from clearswap.files.tables.instances import Tables
    from clearswap.model import Instance
    from clearswap.protocols import Protocol


def text(metavar: str, help: str, *names: str) -> Any:
    """An option that takes a value."""
    return Option(*names, metavar=metavar, help=help, show_default=False)


def flag(name: str, help: str) -> Any:
    """An option that is on or off."""
    return Option(name, help=help)


Holdings = Annotated[
    str, Argument(metavar="HOLDINGS", help="Who holds what: a table's file, or - for stdin.")
]
RecordOrHoldings = Annotated[
    str, Argument(metavar="RECORD.json|HOLDINGS", help="A record, or a table of holdings.")
]
AsJson = Annotated[bool, flag("--json", "Print one JSON object and nothing else.")]
Seed = Annotated[int, Option(metavar="N", help="The seed for random choices.")]
TimeLimit = Annotated[float, Option(metavar="SECONDS", min=0, help="The limit for each search.")]
Strategies = Annotated[
    list[str] | None,
    text(
        "MEMBER=NAME",
        "accept-all, reject-all, random:P or ceiling:LEVEL; * stands for all others. Repeatable.",
        "--strategy",
    ),
]
IgnoreColumn = Annotated[list[str] | None, text("TITLE", "A column to leave out. Repeatable.")]
Strict = Annotated[bool, flag("--strict", "Stop at any doubt about a table.")]
RefusalsFile = Annotated[
    str | None, text("FILE", "Standing refusals: member, rule, subject.", "--refusals")
]


def expanded(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer each dataclass parameter of `command` as one option a field."""
    own = inspect.signature(command).parameters
    groups: dict[str, Any] = {
        name: p.annotation for name, p in own.items() if is_dataclass(p.annotation)
    }

    @functools.wraps(command)
    def run(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(**{field.name: values.pop(field.name) for field in fields(group)})
        command(**values)

    flat = []
    for name, parameter in own.items():
        parts = (
            inspect.signature(groups[name]).parameters.values() if name in groups else [parameter]
        )
        flat += [part.replace(kind=inspect.Parameter.KEYWORD_ONLY) for part in parts]
    vars(run)["__signature__"] = inspect.Signature(flat)
    run.__annotations__ = {part.name: part.annotation for part in flat}
    return run


@dataclass
class Reading:
    """How to read a table of holdings."""

    sheet: Annotated[list[str] | None, text("NAME", "The sheet with the holdings. Repeatable.")] = (
        None
    )
    layout: Annotated[str | None, text("KIND", "long, members-in-rows or members-in-columns.")] = (
        None
    )
    member_column: Annotated[str | None, text("TITLE", "The column that names members.")] = None
    good_column: Annotated[
        list[str] | None, text("TITLE", "The column that names goods. Repeatable.")
    ] = None
    mark_column: Annotated[str | None, text("TITLE", "The column that says if a row is held.")] = (
        None
    )
    value_column: Annotated[str | None, text("TITLE", "The column with each good's value.")] = None
    ignore_column: IgnoreColumn = None
    yes_mark: Annotated[
        list[str] | None, text("TEXT", 'It means held; ">0" is any count. Repeatable.')
    ] = None
    no_mark: Annotated[list[str] | None, text("TEXT", "It means not held. Repeatable.")] = None
    split: Annotated[str | None, text("TEXT", "What separates goods within a cell.")] = None
    fill_down: Annotated[bool, flag("--fill-down", "A blank member is the one above.")] = False
    skip_incomplete: Annotated[
        bool, flag("--skip-incomplete", "Leave out rows with no member.")
    ] = False
    encoding: Annotated[str | None, text("NAME", "The encoding of text files.")] = None
    case_sensitive: Annotated[bool, flag("--case-sensitive", "Keep Acme and ACME apart.")] = False
    strict: Strict = False

    def options(self) -> "ReadOptions":
        """The same, for the library."""
        from clearswap.files import ReadOptions

        return ReadOptions(**vars(self))


@dataclass
class Facts:
    """What makes an instance, besides the holdings."""

    competition: Annotated[
        str | None, text("C", "A file of levels, one level for all pairs, or overlap.")
    ] = None
    markets: Annotated[str | None, text("FILE", "Set levels by the overlap of these markets.")] = (
        None
    )
    default_competition: Annotated[str | None, text("LEVEL", "The level of missing pairs.")] = None
    competition_sheet: Annotated[str | None, text("NAME", "The sheet with the levels.")] = None
    values: Annotated[str | None, text("FILE", "What goods are worth, to all or to each.")] = None
    default_value: Annotated[str | None, text("VALUE", "The value of goods that have none.")] = None
    barred: Annotated[str | None, text("FILE", "Pairs who may not swap.")] = None
    without: Annotated[list[str] | None, text("MEMBER", "A member who stays out. Repeatable.")] = (
        None
    )
    tie_seed: Annotated[int | None, text("N", "Order pairs of equal level by lot.")] = None

    def instance(self, holdings: str, reading: Reading) -> "Instance":
        """Read the instance."""
        return self.tables(holdings, reading).instance

    def tables(self, holdings: "Source", reading: Reading) -> "Tables":
        """Read the instance, and report what is doubtful in its tables."""
        from clearswap.cli.terminal import working
        from clearswap.files.tables.account import report
        from clearswap.files.tables.instances import read_tables
        from clearswap.files.tables.options import Inputs
        from clearswap.model.errors import located

        given = {name: value for name, value in vars(self).items() if name != "without"}
        with working("Reading the tables"):
            tables = read_tables(holdings, Inputs(**given), reading.options())
        report(tables.accounts)
        if not self.without:
            return tables
        with located("--without"):
            return replace(tables, instance=tables.instance.without(*self.without))

    def is_record(self, path: str) -> bool:
        """Whether `path` is to be read as a record and not as holdings."""
        return path.lower().endswith(".json") or (path == "-" and self == Facts())

    def record(self, path: str) -> "Record | None":
        """The record in `path`, if that is one. These options cannot change a record."""
        from clearswap.files.record.history import load_record
        from clearswap.model import InputError
        from clearswap.model.cures import setting

        if not self.is_record(path):
            return None
        for name, value in vars(self).items():
            if value is not None:
                raise InputError(f"{path}: a record has its own instance; drop {setting(name)}")
        return load_record(path)


@dataclass
class Method:
    """Which protocol to run."""

    protocol: Annotated[
        str | None,
        text(
            "P",
            "clear (the default), clear-fast (for large tables), max-swaps (the default if "
            "values differ), no-retrospect, initial-attempt, sequential, reference, as-printed, "
            "or your own as module:function.",
        ),
    ] = None
    time_limit: TimeLimit = 60.0

    def chosen(self, default: str) -> "Protocol":
        """The protocol. `default` may come from a file, so it is never imported."""
        from clearswap.protocols.registry import find_protocol, import_protocol, with_time_limit

        found = import_protocol(self.protocol) if self.protocol else find_protocol(default)
        return with_time_limit(found, self.time_limit)

    def for_instance(self, instance: "Instance") -> "Protocol":
        """The protocol, with the instance's own default."""
        from clearswap.model.traits import default_protocol

        return self.chosen(default_protocol(instance))


def parse_strategies(instance: "Instance", entries: list[str] | None, seed: int) -> dict[str, Any]:
    """The strategies given as MEMBER=NAME, by each member's own spelling."""
    from clearswap.model import InputError
    from clearswap.model.errors import located, quote
    from clearswap.protocols.exchange import EVERYONE
    from clearswap.protocols.strategies import parse_strategy

    strategies = {}
    for entry in entries or []:
        with located(f"--strategy {quote(entry)}"):
            member, equals, name = entry.rpartition("=")
            if not equals:
                raise InputError("the member is missing; write MEMBER=NAME, or *=NAME for all")
            if member != EVERYONE:
                member = instance.members[instance.members.find(member)]
            if member in strategies:
                raise InputError("this member has a strategy already; give her one")
            strategies[member] = parse_strategy(name, seed)
    return strategies
