"""The commands serve and backup."""

from contextlib import closing
from typing import Annotated

from typer import Argument, Context, Option

from clearswap.cli.live.shared import DEFAULT_DB, DEFAULT_PORT, Db
from clearswap.cli.options import flag, text


def serve(
    context: Context,
    db: Db = DEFAULT_DB,
    host: Annotated[str, Option(metavar="ADDRESS", help="Where to listen.")] = "127.0.0.1",
    port: Annotated[
        int, Option(min=0, max=65535, metavar="N", help="0 picks a free one.")
    ] = DEFAULT_PORT,
    public_url: Annotated[str | None, text("URL", "The address in links, behind a proxy.")] = None,
    revoke_links: Annotated[bool, flag("--revoke-links", "End the planner's older links.")] = False,
) -> None:
    """Run the web pages and the JSON API."""
    from clearswap.consortium.enrolling import tokens
    from clearswap.consortium.storage.store import Store
    from clearswap.protocols.engine import load_engine

    def announce(address: str) -> None:
        token = tokens.issue_for_planner(store, revoke_others=revoke_links)
        print(f"Planner's sign-in link: {tokens.link(address, token)}")
        print("Keep it to yourself. Stop the server with Ctrl-C.", flush=True)

    with closing(Store(db)) as store:
        load_engine()
        context.obj(store, host, port, public_url, announce)


def backup(
    file: Annotated[str, Argument(metavar="FILE", help="Where the copy goes.")], db: Db = DEFAULT_DB
) -> None:
    """Copy the database, even while it is in use."""
    from clearswap.cli.terminal import say, working
    from clearswap.consortium.storage.backup import back_up

    with working("Copying"):
        back_up(db, file)
    say(f"Wrote {file}, which only you can read.")
