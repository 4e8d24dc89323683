"""Real server processes on loopback."""

import socket
import subprocess
import time
from contextlib import contextmanager

import httpx

from tests.support import command


@contextmanager
def serving(db, *options, port=0):
    """A running `clearswap serve`: its process, and the planner's link."""
    arguments = command("serve", "--db", db, "--port", port, *options)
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


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def wait_until(condition, seconds=60):
    give_up = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < give_up
        time.sleep(0.05)
    return result
