"""The command `verify`. It has its own module because only it needs to check signatures."""

import os
import string
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Exit

from clearswap.cli.inputs import InstanceOptions, ProtocolOptions, SwapsOptions
from clearswap.cli.options import AsJson, RecordOrHoldingsFile, option
from clearswap.cli.output import print_json, print_lines, print_table, show_progress
from clearswap.consortium.log.verification import verify_loaded_record
from clearswap.files import ReadOptions, fingerprint
from clearswap.model import InputError
from clearswap.model.summary import headline
from clearswap.protocols.registry import protocol_name


def verify(
    *,
    source: RecordOrHoldingsFile,
    swaps_options: SwapsOptions,
    receipts: Annotated[
        list[str] | None, option("FILE|HASH", "A receipt that must be in the record.", "--receipt")
    ] = None,
    key: Annotated[
        str | None, option("KEY", "The verifier key from your invitation.", "--key")
    ] = None,
    inputs: InstanceOptions,
    choice: ProtocolOptions,
    as_json: AsJson = False,
    reading: ReadOptions,
) -> None:
    """The check is independent of the code that made the plan."""
    if swaps_options.swaps is None and not inputs.is_record(source):
        raise InputError(f"{source}: there is no plan to check; give --swaps, or a .json record")
    record = swaps_options.read_or_plan(source, inputs, choice, reading)
    history = record.history
    if choice.protocol:
        history = replace(history, protocol=protocol_name(choice.resolve(history.protocol)))
    with show_progress("Checking"):
        verdict = verify_loaded_record(
            replace(record, history=history), map(_parse_receipt, receipts or []), key
        )
    if as_json:
        checks = [{"ok": check.ok} | vars(check) for check in verdict.checks]
        proof = {"checks": checks, "rejection_bounds": verdict.rejection_bounds}
        summary = {"ok": verdict.ok, "fingerprint": fingerprint(history.instance)}
        print_json(summary | headline(history) | proof)
    else:
        print_lines(f"Protocol: {history.protocol}. Fingerprint: {fingerprint(history.instance)}")
        rows = (
            ("FAILS", c.rule, c.witness.text) if c.witness else ("holds", c.rule, c.claim)
            for c in verdict.checks
        )
        print_table(("", "", ""), rows, align="<<<")
        print_lines(verdict.on_rejecting, "Verified." if verdict.ok else "NOT verified.")
    if not verdict.ok:
        raise Exit(1)


def _parse_receipt(given: str) -> str | Path:
    """Take the text as a path if it has a dot or names a file, unless it is all hex digits."""
    is_hash = not given.strip().strip(string.hexdigits)
    return given if is_hash or not ("." in given or os.path.lexists(given)) else Path(given)
