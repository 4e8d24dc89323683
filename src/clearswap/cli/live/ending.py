"""The consortium commands for the end."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

from clearswap.cli.live.shared import DEFAULT_DB, Db, Name, opened, send_mail, status
from clearswap.cli.options import (
    AsJson,
    flag,
    text,
)


def cancel(name: Name, db: Db = DEFAULT_DB, as_json: AsJson = False) -> None:
    """End the exchange early. Swaps of closed rounds stand."""
    from clearswap.consortium.ending import endings

    with opened(db, name, write=True) as consortium:
        endings.cancel(consortium)
    status(name, db, as_json)
    send_mail(db)


def export(
    name: Name, out: Annotated[list[str], text("FILE", "Repeatable.")], db: Db = DEFAULT_DB
) -> None:
    """Write .json (record), .csv, .xlsx, .html or .jsonld (ODRL)."""
    from clearswap.cli.outputs import check_outputs
    from clearswap.cli.terminal import say, working
    from clearswap.consortium.ending import exports
    from clearswap.consortium.ending.exports import EXPORT_SUFFIXES
    from clearswap.files.atomic import replacing
    from clearswap.files.writers.output import suffix_of

    check_outputs(out, EXPORT_SUFFIXES)
    with opened(db, name) as consortium:
        found = exports.export(consortium)
    for target in out:
        with working("Writing"), replacing(target) as stream:
            found.write(suffix_of(target, EXPORT_SUFFIXES), stream)
        say(f"Wrote {target}")


def handover(
    name: Name,
    folder: Annotated[
        str | None, text("FOLDER", "Write each pair's agreement here.", "--agreements")
    ] = None,
    db: Db = DEFAULT_DB,
    as_json: AsJson = False,
) -> None:
    """Show how far partners are with handing their goods over."""
    from clearswap.cli.terminal import say, show_json
    from clearswap.consortium.ending.agreements import agreements
    from clearswap.consortium.ending.handover import progress
    from clearswap.files.atomic import make_folder, replacing
    from clearswap.model.errors import counted

    with opened(db, name) as consortium:
        found = progress(consortium)
        papers = list(agreements(consortium).values()) if folder else []
    if folder:
        make_folder(folder)
        for paper in papers:
            with replacing(Path(folder, paper.file_name)) as stream:
                stream.write(paper.page())
    if as_json:
        show_json(vars(found))
        return
    say(
        f"Both sides have said where to fetch their goods in {found.both_entered:,} of "
        f"{counted(found.pairs, 'pair')}. Both have confirmed in {found.both_confirmed:,}.",
        *(f"{p.member} has a problem with {p.partner}: {p.text}" for p in found.problems),
    )
    if folder:
        say(f"Wrote {counted(len(papers), 'agreement')} to {folder}")


def delete(
    name: Name,
    out: Annotated[list[str] | None, text("FILE", "Export to this first. Repeatable.")] = None,
    no_export: Annotated[bool, flag("--no-export", "Keep nothing.")] = False,
    db: Db = DEFAULT_DB,
) -> None:
    """Delete an ended consortium for good."""
    from clearswap.cli.terminal import say
    from clearswap.consortium.ending import endings
    from clearswap.consortium.states import ENDED
    from clearswap.consortium.storage.store import Store
    from clearswap.model import InputError

    with opened(db, name) as consortium:
        consortium.require(*ENDED, to="delete it")
    if out:
        export(name, out, db)
    elif not no_export:
        raise InputError(
            "deleting ends every member's access, and the record goes with it; keep a copy with "
            "--out record.json, or give --no-export"
        )
    with closing(Store(db, create=False)) as store:
        endings.delete(store, consortium.id)
    say(f"Deleted {consortium.name}.")
