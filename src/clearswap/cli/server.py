"""The commands `serve` and `backup`."""

import sys
from contextlib import closing
from typing import Annotated

from typer import Argument, Context, Option

from clearswap.cli.options import DEFAULT_DATABASE, DEFAULT_PORT, Database, option, switch
from clearswap.cli.output import print_lines, show_progress
from clearswap.consortium import tokens
from clearswap.consortium.storage.backup import back_up
from clearswap.consortium.storage.store import Store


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
        context.obj(store, host, port, public_url, announce)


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
