"""The consortium commands for an open round."""

from typing import Annotated

from typer import Argument, Option

from clearswap.cli.live.shared import (
    DEFAULT_DB,
    Db,
    Member,
    Name,
    Out,
    opened,
    require_mail,
    send_mail,
    show_status,
    status,
    warn_of_mail,
)
from clearswap.cli.options import (
    AsJson,
    IgnoreColumn,
    RefusalsFile,
    Strict,
    text,
)


def proposals(
    name: Name,
    out: Out = None,
    member: Annotated[str | None, text("MEMBER", "Only her proposals.", "--member")] = None,
    per_member: Annotated[str | None, text("FOLDER", "Write each member her own file.")] = None,
    per_member_format: Annotated[str, Option(metavar="KIND", help="csv or xlsx.")] = "csv",
    db: Db = DEFAULT_DB,
) -> None:
    """Write the open round's proposals as .csv or .xlsx."""
    from clearswap.cli.outputs import check_outputs
    from clearswap.cli.terminal import say
    from clearswap.consortium.views import planner_view
    from clearswap.files.atomic import replacing
    from clearswap.files.writers.answer_form import write_answer_form
    from clearswap.files.writers.output import SWAP_WRITERS, suffix_of
    from clearswap.files.writers.per_member import write_member_files
    from clearswap.model import InputError

    if not (out or per_member) or (per_member and (out or member)):
        raise InputError(
            "say where the proposals go; give either --out FILE or --per-member FOLDER"
        )
    check_outputs(out or [], SWAP_WRITERS)
    with opened(db, name) as consortium:
        rows = planner_view.open_rows(consortium)
    if member is not None:
        rows = rows.seen_by(rows.instance.members.find(member))
    writers = SWAP_WRITERS | {".xlsx": write_answer_form} if member or per_member else SWAP_WRITERS
    for target in out or []:
        with replacing(target) as stream:
            writers[suffix_of(target, writers)](rows, stream)
    if per_member:
        suffix = suffix_of(f"{per_member}/*.{per_member_format}", writers)
        write_member_files(rows, per_member, suffix, writers[suffix])
    say(*(f"Wrote {target}" for target in out or [str(per_member)]))


def decide(
    name: Name,
    file: Annotated[str, Argument(metavar="FILE", help="Proposals, with status filled in.")],
    member: Annotated[
        str | None, text("MEMBER", "These are her answers alone.", "--member")
    ] = None,
    refusals: RefusalsFile = None,
    encoding: Annotated[str | None, text("NAME", "The encoding of text files.")] = None,
    ignore_column: IgnoreColumn = None,
    strict: Strict = False,
    db: Db = DEFAULT_DB,
    as_json: AsJson = False,
) -> None:
    """Enter answers from a file, whole or not at all."""
    from clearswap.cli.terminal import ROWS_SHOWN, say, show_json
    from clearswap.consortium.answering import by_file
    from clearswap.consortium.storage.signing import signed_receipt
    from clearswap.consortium.views import planner_view
    from clearswap.files import ReadOptions
    from clearswap.files.tables.refusals import read_refusals_file
    from clearswap.files.tables.swaps import read_swaps_file

    with opened(db, name) as consortium:
        instance = consortium.instance
    options = ReadOptions(encoding=encoding, ignore_column=ignore_column, strict=strict)
    reply = read_swaps_file(file, instance, options)
    rules = read_refusals_file(refusals, instance, options)[0] if refusals else []
    with opened(db, name, write=True) as consortium:
        receipts = by_file.decide(consortium, reply, member, rules)
        find = instance.members.find
        signed = {
            who: signed_receipt(consortium, find(who), receipts[who] or None)
            for who in receipts
            if as_json
        }
        after = planner_view.status(consortium)
    if as_json:
        show_json(vars(after) | {"receipts": receipts, "signed": signed})
    else:
        say(*(f"Receipt for {who}: {receipts[who]}" for who in list(receipts)[:ROWS_SHOWN]))
        if len(receipts) > ROWS_SHOWN:
            say("Repeat the command with --json for every receipt; that changes nothing.")
        show_status(after)
    send_mail(db)


def close(
    name: Name,
    number: Annotated[int | None, text("N", "The round to close.", "--round")] = None,
    db: Db = DEFAULT_DB,
    as_json: AsJson = False,
) -> None:
    """Close the open round. What is unanswered counts as rejected."""
    from clearswap.consortium.answering import rounds
    from clearswap.consortium.states import State
    from clearswap.model.errors import warn

    with opened(db, name, write=True) as consortium:
        latest = consortium.round
        # The last answer closes a round by itself, so a bare `close` may come one round late.
        is_open = consortium.state == State.ROUND_OPEN
        if number is None and is_open and latest > 1 and rounds.is_untouched(consortium):
            warn(
                f"round {latest - 1} is closed already, and nobody has answered since, so nothing "
                f"was done; to close round {latest} all the same, give --round {latest}"
            )
        elif not rounds.close(consortium, latest if number is None else number):
            warn(f"round {number or latest} was closed already")
    status(name, db, as_json)
    send_mail(db)


def withdraw(name: Name, member: Member, db: Db = DEFAULT_DB, as_json: AsJson = False) -> None:
    """Withdraw a member who has said nothing in the open round."""
    from clearswap.consortium.answering import answers

    with opened(db, name, write=True) as consortium:
        answers.withdraw_silent(
            consortium, consortium.round, consortium.instance.members.find(member)
        )
    status(name, db, as_json)
    send_mail(db)


def remind(name: Name, db: Db = DEFAULT_DB) -> None:
    """Mail those who have not replied or submitted."""
    from clearswap.cli.terminal import say
    from clearswap.consortium.answering import notices
    from clearswap.model.errors import counted

    with opened(db, name, write=True) as consortium:
        require_mail(consortium.site)
        queued = notices.remind(consortium)
    say(f"Sending {counted(queued, 'reminder')}.")
    send_mail(db)
    warn_of_mail(name, db)
