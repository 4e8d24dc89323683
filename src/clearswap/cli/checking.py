"""The commands verify and explain."""

import os
import string
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Exit

from clearswap.cli.options import (
    AsJson,
    Facts,
    Method,
    Reading,
    RecordOrHoldings,
    RefusalsFile,
    flag,
    text,
)

if TYPE_CHECKING:
    from clearswap.files.record.history import Record

_GOODS_SHOWN = 6


@dataclass
class SwapsOptions:
    """A plan that comes as a swaps file."""

    swaps: Annotated[str | None, text("FILE", "A swaps file that goes with HOLDINGS.")] = None
    refusals: RefusalsFile = None

    def record(self, source: str, facts: Facts, method: Method, reading: Reading) -> "Record":
        """The record given, or else one of the swaps file, or else one of a new plan."""
        from clearswap.cli.terminal import working
        from clearswap.files.record.history import Record
        from clearswap.files.tables.refusals import read_refusals_file
        from clearswap.files.tables.swaps import read_swaps_file
        from clearswap.model import InputError
        from clearswap.protocols import plan
        from clearswap.protocols.registry import protocol_name

        if record := facts.record(source):
            if self != SwapsOptions():
                raise InputError(f"{source}: a record holds its own swaps; give only the record")
            return record
        instance = facts.instance(source, reading)
        protocol = method.for_instance(instance)
        if self.swaps is None:
            with working("Planning"):
                return Record(plan(instance, protocol))
        options = reading.options()
        rules = read_refusals_file(self.refusals, instance, options)[0] if self.refusals else []
        swaps_file = read_swaps_file(self.swaps, instance, options)
        return Record(swaps_file.as_history(protocol_name(protocol), rules))


def verify(
    *,
    source: RecordOrHoldings,
    swaps_file: SwapsOptions,
    receipts: Annotated[
        list[str] | None, text("FILE|HASH", "A receipt that must be in the record.", "--receipt")
    ] = None,
    key: Annotated[str | None, text("KEY", "The verifier key in your invitation.", "--key")] = None,
    facts: Facts,
    method: Method,
    as_json: AsJson = False,
    reading: Reading,
) -> None:
    """Check a record or a swaps file, without the engine."""
    from dataclasses import replace

    from clearswap.cli.terminal import say, show_json, show_table, working
    from clearswap.consortium.log.verification import judge_record
    from clearswap.files import fingerprint
    from clearswap.model import InputError
    from clearswap.model.summary import headline
    from clearswap.protocols.registry import protocol_name

    if swaps_file.swaps is None and not facts.is_record(source):
        raise InputError(f"{source}: there is no plan to check; give --swaps, or a .json record")
    record = swaps_file.record(source, facts, method, reading)
    history = record.history
    if method.protocol:
        history = replace(history, protocol=protocol_name(method.chosen(history.protocol)))
    with working("Checking"):
        verdict = judge_record(replace(record, history=history), map(_receipt, receipts or []), key)
    if as_json:
        checks = [{"ok": check.ok} | vars(check) for check in verdict.checks]
        proof = {"checks": checks, "rejection_bounds": verdict.rejection_bounds}
        summary = {"ok": verdict.ok, "fingerprint": fingerprint(history.instance)}
        show_json(summary | headline(history) | proof)
    else:
        say(f"Protocol: {history.protocol}. Fingerprint: {fingerprint(history.instance)}")
        rows = (
            ("FAILS", c.rule, c.witness.text) if c.witness else ("holds", c.rule, c.claim)
            for c in verdict.checks
        )
        show_table(("", "", ""), rows, align="<<<")
        say(verdict.on_rejecting, "Verified." if verdict.ok else "NOT verified.")
    if not verdict.ok:
        raise Exit(1)


def _receipt(given: str) -> "str | Path":
    """A file, unless it could only be a hash, whole or in part."""
    is_hash = not given.strip().strip(string.hexdigits)
    return given if is_hash or not ("." in given or os.path.lexists(given)) else Path(given)


def explain(
    *,
    source: RecordOrHoldings,
    member: Annotated[str, text("MEMBER", "Whose view to take.", "--member")],
    goods: Annotated[list[str] | None, text("GOOD", "Why do I not get it?", "--good")] = None,
    partners: Annotated[
        list[str] | None, text("MEMBER", "Why no more with her?", "--partner")
    ] = None,
    everything: Annotated[bool, flag("--all", "List every partner and good.")] = False,
    swaps_file: SwapsOptions,
    facts: Facts,
    method: Method,
    as_json: AsJson = False,
    reading: Reading,
) -> None:
    """Tell one member what she gets, and why."""
    from clearswap import audit
    from clearswap.cli.terminal import ROWS_SHOWN, say, show_json, show_table, working
    from clearswap.model.display import amount, listed
    from clearswap.model.traits import can_run_by_name

    history = swaps_file.record(source, facts, method, reading).history
    is_known = method.protocol or can_run_by_name(history.protocol, history.instance)
    protocol = method.chosen(history.protocol) if is_known else None
    with working("Planning without her"):
        explanation = audit.explain(history, member, protocol)
    reasons = [
        *map(explanation.why_not, goods or []),
        *map(explanation.why_no_more, partners or []),
    ]
    dealings = explanation.dealings()
    if as_json:
        own = {"member": explanation.member, "summary": explanation.summary, "dealings": dealings}
        utility = vars(explanation.utility) | {"total": explanation.utility.total}
        worth = {"utility": utility, "gain_from_joining": explanation.gain_from_joining}
        show_json(own | worth | {"answers": reasons})
        return
    if reasons:
        say(*map(str, reasons))
        return
    say(*explanation.summary)
    shown = dealings if everything else dealings[:ROWS_SHOWN]
    most = len(history.swaps) if everything else _GOODS_SHOWN
    rows = (
        (
            d.partner,
            amount(d.level),
            f"{len(d.gets):,}",
            amount(d.gain),
            listed(d.gives, most),
            listed(d.gets, most),
        )
        for d in shown
    )
    if dealings:
        show_table(("Partner", "Level", "Swaps", "Gain", "Gives", "Gets"), rows, align="<>>><<")
    if len(shown) < len(dealings):
        say(f"--all lists her {len(dealings) - len(shown):,} other partners too.")
    say("Ask why with --good GOOD or --partner MEMBER.")
