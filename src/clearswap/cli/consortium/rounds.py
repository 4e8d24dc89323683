"""The `consortium` commands for running the rounds, and for ending the exchange."""

from contextlib import closing
from pathlib import Path
from typing import Annotated, BinaryIO

from typer import Argument, Option

from clearswap.cli.consortium.status import (
    ConsortiumName,
    MemberName,
    open_consortium,
    print_status,
    require_mail,
    send_mail,
    status,
    warn_of_unsent_mail,
)
from clearswap.cli.options import (
    DEFAULT_DATABASE,
    AsJson,
    Database,
    Only,
    RefusalsFile,
    option,
    switch,
)
from clearswap.cli.output import ROWS_SHOWN, check_outputs, print_json, print_lines, show_progress
from clearswap.consortium import answers, cancellation, exports, jobs, planner_status, rounds
from clearswap.consortium.agreements import agreements
from clearswap.consortium.claims import Claims, stored_claims
from clearswap.consortium.exports import EXPORT_SUFFIXES
from clearswap.consortium.handover import progress
from clearswap.consortium.mail import outbox
from clearswap.consortium.proposals import unchecked_notes
from clearswap.consortium.receipts import key_warnings, signed_receipt
from clearswap.consortium.states import ENDED, State
from clearswap.consortium.storage.store import Store
from clearswap.files import ReadOptions
from clearswap.files.atomic import atomic_write, make_folder
from clearswap.files.tables.refusals import read_refusals_file
from clearswap.files.tables.swaps import read_swaps_file
from clearswap.files.writers.output import SWAP_WRITERS, checked_suffix, write_member_files
from clearswap.files.writers.swap_rows import SwapRows
from clearswap.model import InputError
from clearswap.model.errors import warn
from clearswap.model.formatting import counted


def proposals(
    name: ConsortiumName,
    out: Annotated[
        list[str] | None, option("FILE", "A file to write: .csv or .xlsx. Repeatable.", "--out")
    ] = None,
    member: Annotated[
        str | None, option("MEMBER", "Write only this member's proposals.", "--member")
    ] = None,
    per_member: Annotated[
        str | None, option("FOLDER", "Write a file for each member, with only its own proposals.")
    ] = None,
    per_member_format: Annotated[
        str, Option(metavar="KIND", help="The format of the members' files: csv or xlsx.")
    ] = "csv",
    db: Database = DEFAULT_DATABASE,
) -> None:
    if not (out or per_member) or (per_member and (out or member)):
        raise InputError(
            "say where the proposals go; give either --out FILE or --per-member FOLDER"
        )
    check_outputs(out or [], SWAP_WRITERS)
    with open_consortium(db, name) as consortium:
        rows = planner_status.open_rows(consortium)
        has_claims = stored_claims(consortium) != Claims()
        notes = {
            i: unchecked_notes(consortium, i, consortium.round)
            for i in range(len(rows.instance.members))
            if has_claims and consortium.takes_part(i)
        }
    if member is not None:
        rows = rows.seen_by(rows.instance.members.find(member))
    writers = SWAP_WRITERS
    if member or per_member:
        # This loads XlsxWriter, which the other commands here do not need.
        from clearswap.files.writers.answer_form import write_answer_form

        def write_form(own: SwapRows, stream: BinaryIO) -> None:
            lines = [] if own.side_a is None else notes.get(own.side_a, [])
            write_answer_form(own, stream, notes=lines)

        writers = writers | {".xlsx": write_form}
    for target in out or []:
        with atomic_write(target) as stream:
            writers[checked_suffix(target, writers)](rows, stream)
    if per_member:
        suffix = checked_suffix(f"{per_member}/*.{per_member_format}", writers)
        write_member_files(rows, per_member, suffix, writers[suffix])
    print_lines(*(f"Wrote {target}" for target in out or [str(per_member)]))


def decide(
    *,
    name: ConsortiumName,
    file: Annotated[
        str, Argument(metavar="FILE", help="The proposals, with their status filled in.")
    ],
    member: Annotated[
        str | None, option("MEMBER", "Enter the answers for this member only.", "--member")
    ] = None,
    refusals: RefusalsFile = None,
    reading: Annotated[ReadOptions, Only("encoding", "ignore_column", "strict")],
    db: Database = DEFAULT_DATABASE,
    as_json: AsJson = False,
) -> None:
    """If any answer is invalid, none is entered."""
    with open_consortium(db, name) as consortium:
        instance = consortium.instance
    reply = read_swaps_file(file, instance, reading)
    rules = read_refusals_file(refusals, instance, reading)[0] if refusals else []
    with open_consortium(db, name, write=True) as consortium:
        receipts = answers.enter_file_as_planner(consortium, reply, member, rules)
        find = instance.members.find
        signed = {
            who: signed_receipt(consortium, find(who), receipts[who] or None)
            for who in receipts
            if as_json
        }
    with open_consortium(db, name) as consortium:
        after = planner_status.status(consortium)
    if as_json:
        print_json(vars(after) | {"receipts": receipts, "signed": signed})
    else:
        print_lines(*(f"Receipt for {who}: {receipts[who]}" for who in list(receipts)[:ROWS_SHOWN]))
        if len(receipts) > ROWS_SHOWN:
            print_lines("Repeat the command with --json to see every receipt. That is safe to do.")
        print_status(after)
    send_mail(db)


def close(
    name: ConsortiumName,
    number: Annotated[int | None, option("N", "The round to close.", "--round")] = None,
    db: Database = DEFAULT_DATABASE,
    as_json: AsJson = False,
) -> None:
    """Unanswered proposals count as rejected."""
    with open_consortium(db, name, write=True) as consortium:
        latest = consortium.round
        # The last answer closes a round by itself, so a `close` without `--round` may be
        # meant for the round before.
        is_open = consortium.state == State.ROUND_OPEN and not consortium.is_planning
        if number is None and is_open and latest > 1 and rounds.is_untouched(consortium):
            warn(
                f"round {latest - 1} is closed already, and nobody has answered since, so nothing "
                f"was done; to close round {latest} anyway, give --round {latest}"
            )
        elif not rounds.close(consortium, latest if number is None else number):
            warn(f"round {number or latest} was closed already")
    status(name, db, as_json)
    send_mail(db)


def withdraw(
    name: ConsortiumName,
    member: MemberName,
    db: Database = DEFAULT_DATABASE,
    as_json: AsJson = False,
) -> None:
    """The member must not have answered anything in the open round."""
    with open_consortium(db, name, write=True) as consortium:
        answers.withdraw_silent(
            consortium, consortium.round, consortium.instance.members.find(member)
        )
    status(name, db, as_json)
    send_mail(db)


def retry(name: ConsortiumName, db: Database = DEFAULT_DATABASE, as_json: AsJson = False) -> None:
    """After a start that failed, give the command start again instead."""
    with open_consortium(db, name, write=True) as consortium:
        jobs.retry(consortium)
    status(name, db, as_json)
    send_mail(db)


def remind(name: ConsortiumName, db: Database = DEFAULT_DATABASE) -> None:
    with open_consortium(db, name, write=True) as consortium:
        require_mail(consortium.site)
        queued = outbox.remind(consortium)
    print_lines(f"Sending {counted(queued, 'reminder')}.")
    send_mail(db)
    warn_of_unsent_mail(name, db)


def cancel(name: ConsortiumName, db: Database = DEFAULT_DATABASE, as_json: AsJson = False) -> None:
    """The swaps of closed rounds remain valid."""
    with open_consortium(db, name, write=True) as consortium:
        cancellation.cancel(consortium)
    status(name, db, as_json)
    send_mail(db)


def export(
    name: ConsortiumName,
    out: Annotated[
        list[str],
        option(
            "FILE",
            "A file to write: .json (record), .csv, .xlsx, .html or .jsonld (ODRL). Repeatable.",
        ),
    ],
    db: Database = DEFAULT_DATABASE,
) -> None:
    check_outputs(out, EXPORT_SUFFIXES)
    with open_consortium(db, name) as consortium:
        found = exports.export(consortium)
        for warning in key_warnings(consortium):
            warn(warning)
    for target in out:
        with show_progress("Writing"), atomic_write(target) as stream:
            found.write(checked_suffix(target, EXPORT_SUFFIXES), stream)
        print_lines(f"Wrote {target}")


def handover(
    name: ConsortiumName,
    folder: Annotated[
        str | None, option("FOLDER", "Write each pair's agreement here.", "--agreements")
    ] = None,
    db: Database = DEFAULT_DATABASE,
    as_json: AsJson = False,
) -> None:
    with open_consortium(db, name) as consortium:
        found = progress(consortium)
        documents = list(agreements(consortium).values()) if folder else []
    if folder:
        make_folder(folder)
        for document in documents:
            with atomic_write(Path(folder, document.file_name)) as stream:
                stream.write(document.page())
    if as_json:
        print_json(vars(found))
        return
    print_lines(
        f"Both sides have said where to fetch their goods in {found.both_entered:,} of "
        f"{counted(found.pairs, 'pair')}. Both have confirmed in {found.both_confirmed:,}.",
        *(f"{p.member} has a problem with {p.partner}: {p.text}" for p in found.problems),
    )
    if found.places_to_check:
        print_lines(
            f"Places that wait for your check: {found.places_to_check:,}. "
            f"See the page /consortia/{consortium.id}/places."
        )
    if folder:
        print_lines(f"Wrote {counted(len(documents), 'agreement')} to {folder}")


def delete(
    name: ConsortiumName,
    out: Annotated[
        list[str] | None, option("FILE", "Export to this file first. Repeatable.")
    ] = None,
    no_export: Annotated[bool, switch("--no-export", "Delete without keeping a copy.")] = False,
    db: Database = DEFAULT_DATABASE,
) -> None:
    """This cannot be undone."""
    with open_consortium(db, name) as consortium:
        consortium.require(*ENDED, to="delete it")
    if out:
        export(name, out, db)
    elif not no_export:
        raise InputError(
            "deleting ends every member's access, and removes the record; keep a copy with "
            "--out record.json, or give --no-export"
        )
    with closing(Store(db, create=False)) as store:
        cancellation.delete(store, consortium.id)
    print_lines(f"Deleted {consortium.name}.")
