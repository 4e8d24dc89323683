"""Real server processes on loopback."""

import subprocess
from contextlib import contextmanager

import httpx

from tests.support import command


@contextmanager
def serving(db):
    """A running `clearswap serve`: its process, and the planner's link."""
    arguments = command("serve", "--db", db, "--port", 0)
    with subprocess.Popen(
        arguments, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ) as server:
        try:
            yield server, server.stdout.readline().split()[-1]
        finally:
            server.kill()


def address(link):
    return link.partition("/sign-in#")[0]


def bearer(token):
    return {"Authorization": f"Bearer {token.rpartition('#')[2]}"}


def client_for(link):
    return httpx.Client(base_url=address(link), headers=bearer(link), timeout=60, trust_env=False)
