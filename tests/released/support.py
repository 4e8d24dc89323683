"""Load the stored databases, and use them as the planner and the members would."""

import sqlite3
from contextlib import closing, contextmanager

import psycopg
from fastapi.testclient import TestClient

from clearswap.consortium.storage.store import Store
from clearswap.web.app import create_app
from tests.web.servers import bearer


def run_sql(db, script):
    if db.startswith("sqlite"):
        with closing(sqlite3.connect(db.removeprefix("sqlite:///"))) as connection:
            connection.executescript(script)
    else:
        with psycopg.connect(db.replace("+psycopg", "")) as connection:
            connection.execute(script)


def load_dump(db, folder):
    """Fill an empty database from the folder's dump for its engine."""
    name = "database.sql" if db.startswith("sqlite") else "postgresql.sql"
    run_sql(db, (folder / name).read_text(encoding="utf-8"))


class Service:
    """The HTTP routes, called with the token of a link. Each request must succeed."""

    def __init__(self, client):
        self.client = client

    def get(self, token, path):
        reply = self.client.get(path, headers=bearer(token))
        assert reply.is_success, reply.text
        return reply

    def post(self, token, path, body=None):
        reply = self.client.post(path, headers=bearer(token), json=body)
        assert reply.is_success, reply.text
        return reply

    def verifier_key(self):
        return self.client.get("/api/key").raise_for_status().text.strip()


@contextmanager
def service_on(db):
    with closing(Store(db)) as store:
        yield Service(TestClient(create_app(store), base_url="https://swaps.test"))
