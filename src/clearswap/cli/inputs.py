"""Turn a command's options into an instance, a protocol, a record or strategies."""

import sys
from dataclasses import dataclass, replace
from typing import Annotated

from clearswap.cli.options import RefusalsFile, TimeLimit, option
from clearswap.cli.output import show_progress
from clearswap.files.record import Record, load_record
from clearswap.files.source import Source
from clearswap.files.tables.inspection import read_summary
from clearswap.files.tables.instances import Tables, read_tables
from clearswap.files.tables.options import INPUT_TABLES, Inputs, ReadOptions
from clearswap.files.tables.read_report import ReadReport, issue_warnings
from clearswap.files.tables.refusals import read_refusals_file
from clearswap.files.tables.swaps import read_swaps_file
from clearswap.model import InputError, Instance
from clearswap.model.errors import located, setting
from clearswap.model.formatting import escape_invisible, quote
from clearswap.model.traits import default_protocol
from clearswap.protocols import Protocol, Strategy, plan
from clearswap.protocols.exchange import EVERYONE
from clearswap.protocols.registry import (
    find_protocol,
    import_protocol,
    protocol_name,
    with_time_limit,
)
from clearswap.protocols.strategies import parse_strategy


@dataclass(frozen=True, kw_only=True)
class InstanceOptions(Inputs):
    """The declared inputs, and the members to leave out of the instance."""

    without: Annotated[
        list[str] | None, option("MEMBER", "A member that stays out. Repeatable.")
    ] = None

    def read(self, holdings: Source, reading: ReadOptions) -> Tables:
        """Read the instance, and issue the warnings about its tables."""
        with show_progress("Reading the tables"):
            tables = read_tables(holdings, self, reading)
        issue_warnings(tables.reports)
        if not self.without:
            return tables
        with located("--without"):
            return replace(tables, instance=tables.instance.without(*self.without))

    def table_files(self) -> list[str | None]:
        """What was given for each input table, which no output may overwrite."""
        given = (getattr(self, name) for name in INPUT_TABLES)
        return [path for each in given for path in (each if isinstance(each, list) else [each])]

    def is_record(self, path: str) -> bool:
        """Whether `path` is a record. Standard input is one unless an option here is given."""
        return path.lower().endswith(".json") or (path == "-" and self == InstanceOptions())

    def read_record(self, path: str) -> Record:
        """Read a record. These options cannot change it, so giving one is an error."""
        for name, value in vars(self).items():
            if value != getattr(InstanceOptions, name):
                raise InputError(f"{path}: a record has its own instance; drop {setting(name)}")
        return load_record(path)


@dataclass
class ProtocolOptions:
    protocol: Annotated[
        str | None,
        option(
            "P",
            "The protocol: clear (the default), clear-even (pairs of equal level take turns; the "
            "default with sizes), clear-fast (for large tables), max-swaps (the default if values "
            "differ), no-retrospect, initial-attempt, sequential, reference, as-printed, or "
            "your own as module:function.",
        ),
    ] = None
    time_limit: TimeLimit = 60.0

    def resolve(self, default: str) -> Protocol:
        """The protocol given, or `default`. That may come from a file, so it is never imported."""
        found = import_protocol(self.protocol) if self.protocol else find_protocol(default)
        return with_time_limit(found, self.time_limit)

    def resolve_for(self, instance: Instance) -> Protocol:
        """The protocol given, or the default for this instance."""
        return self.resolve(default_protocol(instance))


@dataclass
class SwapsOptions:
    """A plan that is given as a swaps file, and not as a record."""

    swaps: Annotated[
        str | None, option("FILE", "A table of swaps between the members in HOLDINGS.")
    ] = None
    refusals: RefusalsFile = None

    def read_or_plan(
        self, source: str, inputs: InstanceOptions, choice: ProtocolOptions, reading: ReadOptions
    ) -> Record:
        """Read `source` as a record, or make one from the swaps file, or else from a new plan."""
        if inputs.is_record(source):
            record = inputs.read_record(source)
            if self != SwapsOptions():
                raise InputError(f"{source}: a record holds its own swaps; give only the record")
            return record
        instance = inputs.read(source, reading).instance
        protocol = choice.resolve_for(instance)
        if self.swaps is None:
            with show_progress("Planning"):
                return Record(plan(instance, protocol))
        refusals = read_refusals_file(self.refusals, instance, reading)[0] if self.refusals else []
        swaps_file = read_swaps_file(self.swaps, instance, reading)
        return Record(swaps_file.as_history(protocol_name(protocol), refusals))


def parse_strategies(
    instance: Instance, entries: list[str] | None, seed: int
) -> dict[str, Strategy]:
    """Parse MEMBER=NAME entries. The keys are the members' names as the instance spells them."""
    strategies = {}
    for entry in entries or []:
        with located(f"--strategy {quote(entry)}"):
            member, equals, name = entry.rpartition("=")
            if not equals:
                raise InputError("the member is missing; write MEMBER=NAME, or *=NAME for all")
            if member != EVERYONE:
                member = instance.members[instance.members.find(member)]
            if member in strategies:
                raise InputError("this member already has a strategy; give it only one")
            strategies[member] = parse_strategy(name, seed)
    return strategies


def print_read_summary(tables: Tables, *other_reports: ReadReport) -> None:
    """Print one line on standard error, so that a misread table is noticed at once."""
    line = read_summary(tables.holdings, [*tables.other_reports, *other_reports])
    print(f"read {escape_invisible(line)}", file=sys.stderr)
