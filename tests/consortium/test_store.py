"""Databases as people have them: odd encodings and addresses, busy, shared and read-only."""

import datetime
import json
import os
import random
import shutil
import sqlite3
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress

import pytest
import sqlalchemy as sa
from fastapi.testclient import TestClient

import clearswap as cs
from clearswap.consortium import clock, declines, drafts, enrolment, jobs, rounds, service, tokens
from clearswap.consortium.drafts import Intake
from clearswap.consortium.errors import StoreError
from clearswap.consortium.states import Actor
from clearswap.consortium.storage import backends
from clearswap.consortium.storage.backends import parse_address
from clearswap.consortium.storage.store import Store
from clearswap.web import app, background
from tests.consortium.support import postgresql_database
from tests.released.support import run_sql
from tests.support import cli, cli_json, command, need, trio
from tests.web.servers import bearer, wait_until

only_postgresql = pytest.mark.parametrize("db", ["postgresql"], indirect=True)
EASTERN = cs.Instance.from_holdings({"東京": ["資料"], "Müller": ["trial"]}, 0.5)


def chinese(length):
    draws = random.Random(0)
    return "".join(chr(draws.randrange(0x4E00, 0x9FA0)) for _ in range(length))


@pytest.mark.parametrize(("encoding", "name"), [("SQL_ASCII", "東京"), ("LATIN1", "Société")])
def test_a_database_of_another_encoding_holds_any_members(encoding, name):
    with postgresql_database(encoding) as url:
        with closing(Store(url)) as store:
            drafts.create(
                store, name, EASTERN, intake=Intake([("File", "東京.csv")]), start_now=True
            )
        status = cli_json("consortium", "status", name, "--db", url)
    assert status["name"] == name
    assert status["waiting_for"] == ["Müller", "東京"]
    assert status["preview"] == [["File", "東京.csv"]]


def test_a_database_of_another_encoding_holds_any_members_decline_and_any_failure():
    with postgresql_database("LATIN1") as url, closing(Store(url)) as store:
        key, tokyo = drafts.create(store, "Pool", EASTERN), EASTERN.members.find("東京")
        with service.opened(store, key, write=True) as consortium:
            enrolment.enrol(consortium, tokyo, joins=False, by=Actor.PLANNER)
            jobs.add(consortium, jobs.JobKind.START, "enrol all")

        def fail(_compute):
            raise cs.InputError("the list of 東京 is wrong")

        assert jobs.run_next(store, jobs.PLANNING, call=fail)
        with service.opened(store, key) as consortium:
            assert len(declines.decline_entries(consortium, tokyo)) == 1
            assert [job.error for job in jobs.failed(consortium)] == ["the list of 東京 is wrong"]


def test_text_that_the_encoding_lacks_is_bad_input():
    with postgresql_database("LATIN1") as url, closing(Store(url)) as store:
        with pytest.raises(cs.InputError, match="encoding UTF8") as caught:
            drafts.create(store, "東京", trio())
        assert not isinstance(caught.value, StoreError)
        assert service.listing(store) == []


@only_postgresql
def test_a_name_too_long_for_the_index_gets_a_cure_that_works(store):
    with pytest.raises(cs.InputError, match="shorten it to 600 characters") as caught:
        drafts.create(store, chinese(950), trio())
    assert not isinstance(caught.value, StoreError)
    widest = "".join(chr(0x20000 + ord(character)) for character in chinese(600))
    drafts.create(store, widest, trio())
    assert tokens.identify(store, "guess", chinese(5000) + "\0") is None


@pytest.mark.parametrize(
    ("text", "password"),
    [
        ("postgresql://me:top@secret@db.test/pool", "top@secret"),
        ("postgresql://me:@top@secret@@db.test:5432/pool", "@top@secret@"),
        ("postgresql://me:top%40secret@db.test/pool?application_name=a@b", "top@secret"),
        ("postgresql://me:top/secret@db.test/pool", "top/secret"),
        ("host=db.test user=me password='top @secret://' dbname=pool", "top @secret://"),
    ],
)
def test_a_password_stays_whole(text, password):
    address = parse_address(text)
    host = address.host or address.query["host"]
    assert address.username == "me"
    assert address.password == password
    assert host == "db.test"
    assert address.database == "pool"


@pytest.mark.parametrize(
    ("text", "cure"),
    [
        ("postgresql://me:top@s/ecret@db.test/pool", "as %40"),
        ("postgresql://me:top@s?ecret@db.test/pool", "as %40"),
        ("postgresql://me:secret/pool", "names no database"),
        ("postgresql:/me:secret@db.test/pool", "names no database"),
        ("me:secret@db.test/pool", "names no database"),
        ("host=db.test password=top secret", "single quotes"),
        ("host=db.test port=x password=secret", "not valid"),
    ],
)
def test_an_unclear_address_is_refused_unshown(text, cure, desk):
    before = sorted(desk.iterdir())
    message = cli("consortium", "list", "--db", text, code=2).stderr
    assert cure in message
    assert "ecret" not in message
    assert sorted(desk.iterdir()) == before


@only_postgresql
def test_keywords_reach_the_server_and_errors_show_no_password(db, desk):
    url = sa.make_url(db)
    keywords = f"host={url.host} port={url.port} user={url.username} dbname={url.database}"
    keywords += f" password={url.password or 'unused'}"
    cli("consortium", "create", "T", "holdings.csv", "--competition", "0.5", "--db", keywords)
    assert len(cli_json("consortium", "list", "--db", db)["consortia"]) == 1
    stranger = f"postgresql://stranger:top@secret@{url.host}:{url.port}/{url.database}"
    message = cli("consortium", "list", "--db", stranger, code=2).stderr
    assert '"stranger"' in message
    assert "secret" not in message


def test_a_file_that_is_named_like_an_address_still_opens(desk):
    cli("consortium", "create", "T", "holdings.csv", "--competition", "0.5", "--db", "t.db")
    (desk / "t.db").rename("host=x dbname=y")
    assert "names a file" in cli("consortium", "status", "T", "--db", "host=x dbname=y").stderr


@pytest.mark.parametrize(
    "script",
    [
        "CREATE TABLE invoices (id)",
        "CREATE TABLE consortia (id)",
        "CREATE TABLE alembic_version (version_num); INSERT INTO alembic_version VALUES ('1')",
    ],
)
def test_another_programs_database_is_left_as_it_is(script, tmp_path):
    path = tmp_path / "theirs.db"
    with closing(sqlite3.connect(path)) as theirs:
        theirs.executescript(script)
    before = path.read_bytes()
    with pytest.raises(StoreError, match="another program's"):
        Store(str(path))
    assert path.read_bytes() == before
    assert list(tmp_path.iterdir()) == [path]


def test_first_opens_can_race(db):
    if not db.startswith("sqlite"):  # Some servers have this default.
        setting = "default_transaction_isolation = 'repeatable read'"
        run_sql(db, f"ALTER DATABASE {sa.make_url(db).database} SET {setting}")
    gate = threading.Barrier(8)

    def open_and_list(_):
        gate.wait()
        with closing(Store(db)) as store:
            return service.listing(store)

    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(open_and_list, range(8))) == [[]] * 8


def test_a_first_open_waits_for_the_lock_that_another_holds(tmp_path):
    path = tmp_path / "new.db"
    with closing(sqlite3.connect(path, isolation_level=None, check_same_thread=False)) as other:
        other.execute("BEGIN IMMEDIATE")
        threading.Timer(0.3, other.execute, ["ROLLBACK"]).start()
        with closing(Store(str(path))) as store, store.transaction(write=False) as connection:
            assert connection.exec_driver_sql("PRAGMA journal_mode").scalar() == "wal"


def held_to_permissions(*arguments):
    """Run a command. Root first gives up its power to write anywhere."""
    prefix = []
    if os.geteuid() == 0:
        need(shutil.which("setpriv"), "setpriv, to test permissions as root")
        prefix = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"]
    return subprocess.run([*prefix, *command(*arguments)], capture_output=True, text=True)


@pytest.mark.parametrize("is_in_use", [False, True])
def test_a_database_in_a_read_only_folder_can_be_read(is_in_use, tmp_path, monkeypatch):
    folder = tmp_path / "archive #1?"
    folder.mkdir()
    last_year = clock.now() - datetime.timedelta(days=365)
    monkeypatch.setattr(clock, "now", lambda: last_year)
    with closing(Store(str(folder / "old.db"))) as store:
        drafts.create(store, "T", trio(), round_hours=1, start_now=True)
        if not is_in_use:
            store.close()
        for path in (*folder.iterdir(), folder):
            path.chmod(0o555)
        status = held_to_permissions(
            "consortium", "status", "T", "--db", folder / "old.db", "--json"
        )
        cancel = held_to_permissions("consortium", "cancel", "T", "--db", folder / "old.db")
        folder.chmod(0o755)
    assert status.stderr == ""
    assert json.loads(status.stdout)["proposals"] == 2
    assert cancel.returncode == 2
    assert cancel.stderr.count("\n") == 1
    assert "is read-only" in cancel.stderr


def test_a_busy_pool_gives_503_and_deadlines_are_kept_afterwards(db, monkeypatch, caplog):
    monkeypatch.setattr(backends, "TIMEOUT_SECONDS", 0.2)
    monkeypatch.setattr(background, "DEADLINE_SECONDS", 0.01)
    timed_out, closed = threading.Event(), threading.Event()

    def tick(store):
        try:
            service.close_overdue(store)
        except StoreError:
            timed_out.set()
            raise
        with store.transaction(write=False) as connection:
            if connection.scalar(sa.text("SELECT closing_reason FROM rounds WHERE round = 1")):
                closed.set()

    monkeypatch.setattr(background, "close_overdue", tick)
    with closing(Store(db)) as store, ExitStack() as busy:
        drafts.create(store, "T", trio(), round_hours=1, start_now=True)
        planner = bearer(tokens.issue_for_planner(store))
        with suppress(StoreError):
            while True:
                busy.enter_context(store.transaction(write=False))
        with TestClient(app.create_app(store)) as client:
            assert client.get("/api/consortia", headers=planner).status_code == 503
            assert timed_out.wait(60)
            later = clock.now() + datetime.timedelta(hours=2)
            monkeypatch.setattr(clock, "now", lambda: later)
            busy.close()
            assert closed.wait(60)
    assert "every connection is busy" in caplog.text


def test_one_consortiums_fault_stops_neither_the_others_nor_the_ticker(store, monkeypatch):
    for name in ("A", "Broken", "C"):
        drafts.create(store, name, trio(), round_hours=1, start_now=True)
    close, attempts = rounds.close_if_overdue, threading.Semaphore(0)

    def failing(consortium, *arguments):
        if consortium.name == "Broken":
            attempts.release()
            raise MemoryError
        return close(consortium, *arguments)

    later = clock.now() + datetime.timedelta(hours=2)
    monkeypatch.setattr(background, "DEADLINE_SECONDS", 0.01)
    with monkeypatch.context() as patch:
        patch.setattr(clock, "now", lambda: later)
        patch.setattr(rounds, "close_if_overdue", failing)
        with TestClient(app.create_app(store)):
            assert attempts.acquire(timeout=60)
            assert attempts.acquire(timeout=60)
            wait_until(lambda: stored_rounds(store) == [2, 1, 2])


def stored_rounds(store):
    with store.transaction(write=False) as connection:
        return connection.scalars(sa.text("SELECT round FROM consortia ORDER BY id")).all()
