"""The command `verify`. It has its own module because only it needs to check signatures."""

import math
import os
import string
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from clearswap.cli.inputs import InstanceOptions, ProtocolOptions, SwapsOptions
from clearswap.cli.options import AsJson, RecordOrHoldingsFile, option
from clearswap.cli.output import check_outputs, print_json, print_lines, print_table, show_progress
from clearswap.consortium.log.verification import verify_loaded_record
from clearswap.files import ReadOptions, fingerprint, write
from clearswap.model import InputError
from clearswap.model.summary import headline
from clearswap.protocols.engine import short_lived
from clearswap.protocols.registry import protocol_name

_PLAN_SUFFIXES = (".csv", ".xlsx", ".json")


@dataclass
class VerifyOptions(ProtocolOptions):
    time_limit: Annotated[
        float,
        Option(
            metavar="SECONDS",
            min=0,
            show_default=False,
            help="Give up finding the optimum of a round after this long. By default, never.",
        ),
    ] = math.inf


@short_lived()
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
    choice: VerifyOptions,
    out: Annotated[
        str | None,
        option("FILE", "Where to write a better plan, if there is one: .csv, .xlsx or .json."),
    ] = None,
    as_json: AsJson = False,
    reading: ReadOptions,
) -> None:
    """The check does not trust the code that made the plan."""
    if swaps_options.swaps is None and not inputs.is_record(source):
        raise InputError(f"{source}: there is no plan to check; give --swaps, or a .json record")
    if out is not None:
        check_outputs([out], _PLAN_SUFFIXES, source, swaps_options.swaps, *inputs.table_files())
    record = swaps_options.read_or_plan(source, inputs, choice, reading)
    history = record.history
    if choice.protocol:
        history = replace(history, protocol=protocol_name(choice.resolve(history.protocol)))
    with show_progress("Checking"):
        verdict = verify_loaded_record(
            replace(record, history=history),
            map(_parse_receipt, receipts or []),
            key,
            time_limit=choice.time_limit,
        )
    written = []
    if out is not None and verdict.better_plan is not None:
        write(verdict.better_plan, out)
        written.append(out)
    if as_json:
        checks = [{"ok": check.ok} | vars(check) for check in verdict.checks]
        proof = {
            "checks": checks,
            "rejection_bounds": verdict.rejection_bounds,
            "unchecked_shares": verdict.unchecked_shares,
            "caveats": verdict.caveats,
            "written": written,
        }
        summary = {"ok": verdict.ok, "fingerprint": fingerprint(history.instance)}
        print_json(summary | headline(history) | proof)
    else:
        print_lines(f"Protocol: {history.protocol}. Fingerprint: {fingerprint(history.instance)}")
        rows = (
            ("FAILS", c.rule, c.witness.text) if c.witness else ("holds", c.rule, c.claim)
            for c in verdict.checks
        )
        print_table(("", "", ""), rows, align="<<<")
        if written:
            print_lines(f"Wrote the better plan to {out}")
        elif verdict.better_plan is not None:
            print_lines("To see the better plan, add --out better.csv")
        print_lines(*verdict.summary)
    if not verdict.ok:
        raise Exit(1)


def _parse_receipt(given: str) -> str | Path:
    """Take the text as a path if it has a dot or names a file, unless it is all hex digits."""
    is_hash = not given.strip().strip(string.hexdigits)
    return given if is_hash or not ("." in given or os.path.lexists(given)) else Path(given)
