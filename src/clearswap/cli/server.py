"""The commands `serve`, `backup` and `key`."""

import sys
from contextlib import closing
from typing import Annotated

from typer import Argument, Context, Option

from clearswap.cli.options import DEFAULT_DATABASE, DEFAULT_PORT, Database, option, switch
from clearswap.cli.output import print_lines, show_progress
from clearswap.consortium import tokens
from clearswap.consortium.storage import keys
from clearswap.consortium.storage.backup import back_up
from clearswap.consortium.storage.store import Store
from clearswap.model import InputError


def serve(
    context: Context,
    db: Database = DEFAULT_DATABASE,
    host: Annotated[str, Option(metavar="ADDRESS", help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[
        int,
        Option(min=0, max=65535, metavar="N", help="The port to listen on. 0 picks a free one."),
    ] = DEFAULT_PORT,
    public_url: Annotated[
        str | None, option("URL", "The address to use in links, if the server is behind a proxy.")
    ] = None,
    revoke_links: Annotated[
        bool, switch("--revoke-links", "Revoke the planner's earlier sign-in links.")
    ] = False,
) -> None:
    def announce(address: str) -> None:
        token = tokens.issue_for_planner(store, revoke_others=revoke_links)
        print(f"Planner's sign-in link: {tokens.sign_in_link(address, token)}")
        print("Keep it to yourself. Stop the server with Ctrl-C.", flush=True)

    with closing(Store(db)) as store:
        _current_key(store)
        context.obj(store, host, port, public_url, announce)


def key(
    replace: Annotated[
        bool, switch("--replace", "Make a new key for the consortia that are created from now on.")
    ] = False,
    move: Annotated[
        bool, switch("--move", f"Move the private keys to the file named by {keys.KEY_FILE}.")
    ] = False,
    db: Database = DEFAULT_DATABASE,
) -> None:
    """A consortium always keeps the key with which it was created."""
    with closing(Store(db, create=move)) as store:
        if move or replace:
            with store.transaction(write=True) as connection:
                if move:
                    keys.move_to_file(connection)
                if replace:
                    keys.replace(connection)
            store.purge_deleted()
        print_lines(_current_key(store))


def _current_key(store: Store) -> str:
    if (found := store.key) is None:
        raise InputError(
            f"the signing key is not in the database; set {keys.KEY_FILE} to the file that has it "
            "or, if it is lost, run clearswap key --replace"
        )
    return found


def backup(
    file: Annotated[str, Argument(metavar="FILE", help="The file to write the copy to.")],
    db: Database = DEFAULT_DATABASE,
) -> None:
    with show_progress("Copying"):
        back_up(db, file)
    print_lines(f"Wrote {file}{_only_you_can_read()}.")


def _only_you_can_read() -> str:
    """On Windows a file has the permissions of its folder, whatever its mode."""
    return "" if sys.platform == "win32" else ", which only you can read"
