"""The commands what-if and compare."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

from typer import Exit

from clearswap.cli.options import (
    AsJson,
    Facts,
    Method,
    Reading,
    RecordOrHoldings,
    Seed,
    Strategies,
    TimeLimit,
    flag,
    parse_strategies,
    text,
)

if TYPE_CHECKING:
    from clearswap.audit import Scenario
    from clearswap.model import Instance
    from clearswap.protocols import Protocol


@dataclass
class Question:
    """What to suppose."""

    stay_out: Annotated[list[str] | None, text("MEMBER", "She stays out. Repeatable.")] = None
    every_subset: Annotated[bool, flag("--every-subset", "Check joining against each subset.")] = (
        False
    )
    coalition: Annotated[list[str] | None, text("MEMBER", "These trade apart. Repeatable.")] = None
    member: Annotated[str | None, text("MEMBER", "Who does one of the next three.")] = None
    reject: Annotated[str | None, text("FILE", "She rejects these swaps.")] = None
    hide: Annotated[list[str] | None, text("GOOD", "She hides this good. Repeatable.")] = None
    best_response: Annotated[bool, flag("--best-response", "She answers as best she can.")] = False
    strategies: Strategies = None
    seed: Seed = 0

    def check(self) -> None:
        """Refuse options that do not make one question."""
        from clearswap.model import InputError

        hers = [self.reject, self.hide, self.best_response]
        if sum(map(bool, [*hers, self.stay_out, self.every_subset, self.coalition])) > 1:
            raise InputError("these options ask several questions; ask one at a time")
        if any(hers) != bool(self.member):
            raise InputError("--member goes with --reject, --hide or --best-response; give both")
        if self.strategies and not self.best_response:
            raise InputError("--strategy goes with --best-response; add that, or use play")

    def scenario(
        self, instance: "Instance", protocol: "Protocol", reading: Reading
    ) -> "Scenario | None":
        """The scenario asked for; None for the check of joining."""
        from clearswap import audit
        from clearswap.files.tables.swaps import read_swaps_file

        if self.stay_out:
            return audit.what_if_out(instance, self.stay_out, protocol)
        if self.coalition:
            return audit.what_if_apart(instance, self.coalition, protocol)
        if self.member is None:
            return None
        if self.hide:
            return audit.what_if_hides(instance, self.member, self.hide, protocol)
        swaps = read_swaps_file(str(self.reject), instance, reading.options()).rejections
        return audit.what_if_rejects(instance, self.member, swaps, protocol)


def what_if(
    *,
    source: RecordOrHoldings,
    question: Question,
    facts: Facts,
    method: Method,
    as_json: AsJson = False,
    reading: Reading,
) -> None:
    """See whether doing otherwise would pay a member.

    With no question, check for every member that joining pays.
    """
    from clearswap.audit import best_response, check_joining
    from clearswap.cli.findings import show_best_response, show_joining, show_scenario
    from clearswap.cli.terminal import working

    question.check()
    instance, named = _instance(source, facts, reading)
    protocol = method.chosen(named) if named else method.for_instance(instance)
    if question.member and question.best_response:
        others = parse_strategies(instance, question.strategies, question.seed)
        with working("Trying every way to answer"):
            found = best_response(instance, question.member, protocol, others)
        show_best_response(found, as_json)
        return
    with working("Planning both ways"):
        scenario = question.scenario(instance, protocol, reading)
    if scenario is not None:
        show_scenario(scenario, as_json)
        return
    with working("Planning without each member", len(instance.participants)) as advance:
        check = check_joining(
            instance, protocol, every_subset=question.every_subset, on_member=advance
        )
    show_joining(check, as_json)
    if not check.ok:
        raise Exit(1)


def compare(
    *,
    source: RecordOrHoldings,
    facts: Facts,
    protocols: Annotated[
        list[str] | None,
        text("P", "A protocol; the first is the yardstick. Repeatable.", "--protocol"),
    ] = None,
    time_limit: TimeLimit = 60.0,
    as_json: AsJson = False,
    reading: Reading,
) -> None:
    """Put protocols side by side on your instance."""
    from clearswap import audit
    from clearswap.cli.findings import show_comparison
    from clearswap.cli.terminal import working

    chosen = [Method(name, time_limit).chosen(name) for name in protocols] if protocols else None
    instance, _ = _instance(source, facts, reading)
    with working("Planning and checking each protocol"):
        comparison = audit.compare(instance, chosen, time_limit=time_limit)
    show_comparison(comparison, as_json)


def _instance(source: str, facts: Facts, reading: Reading) -> "tuple[Instance, str | None]":
    """The instance, and the protocol that its record names."""

    record = facts.record(source)
    instance = record.history.instance if record else facts.instance(source, reading)
    return instance, record.history.protocol if record else None
