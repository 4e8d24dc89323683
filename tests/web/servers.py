"""Real server processes on loopback."""

import multiprocessing
import os
import socket
import ssl
import subprocess
import sys
import time
from contextlib import closing, contextmanager
from functools import cache
from multiprocessing import forkserver
from unittest import mock

import httpx

from clearswap.consortium import tokens
from clearswap.consortium.storage.store import Store
from clearswap.web.app import serve
from tests.support import ROOT, command

_TLS = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)  # Each client would load all authorities anew.
_FORKS = multiprocessing.get_context("forkserver")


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


@contextmanager
def forked(db):
    """As `serving`, but many times quicker: the process is forked from one that has its imports."""
    _start_forkserver()
    links, link = _FORKS.Pipe(duplex=False)
    server = _FORKS.Process(target=_serve, args=[str(db), dict(os.environ), link])
    server.start()
    link.close()
    try:
        yield server, links.recv()
    finally:
        server.kill()
        server.join()


@cache
def _start_forkserver():
    """It does not take this process's search path, and ignores a module that it cannot import."""
    _FORKS.set_forkserver_preload([__name__, "sqlalchemy.dialects.postgresql", "psycopg", "pytest"])
    with mock.patch.dict(os.environ, PYTHONPATH=os.pathsep.join([str(ROOT), *sys.path])):
        forkserver.ensure_running()


def _serve(db, environment, link):
    os.environ.clear()
    os.environ.update(environment)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)

    def announce(site):
        link.send(tokens.sign_in_link(site, tokens.issue_for_planner(store)))

    with closing(Store(db)) as store:
        serve(store, "127.0.0.1", 0, None, announce)


def address(link):
    return link.partition("/sign-in#")[0]


def bearer(token):
    return {"Authorization": f"Bearer {token.rpartition('#')[2]}"}


def client_for(link):
    return httpx.Client(
        base_url=address(link), headers=bearer(link), timeout=60, trust_env=False, verify=_TLS
    )


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def wait_until(condition, seconds=60):
    give_up = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < give_up
        time.sleep(0.05)
    return result
