"""What the manual tells an operator: nginx with TLS, health, the log, backup and restore."""

import os
import re
import shlex
import shutil
import signal
import socket
import sqlite3
import ssl
import stat
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

import httpx
import pytest
import sqlalchemy as sa
import trustme
from fastapi.testclient import TestClient

import clearswap as cs
from clearswap.consortium.storage.store import Store
from clearswap.web.app import create_app
from tests.consortium.postoffice import post_office
from tests.consortium.support import postgresql_database
from tests.support import FIXTURES, HOLDINGS, ROOT, cli, cli_json, need, upload
from tests.web.clients import NUMBER
from tests.web.servers import bearer, client_for, forked, free_port, serving, wait_until

MANUAL = (ROOT / "docs" / "operations.md").read_text(encoding="utf-8")


def create(planner, holdings=HOLDINGS):
    """Start a consortium through the API, and return the first member's invitation."""
    fields = {"name": "T", "competition": "0.1", "start": True}
    files = {"holdings": ("h.csv", holdings)}
    planner.post("/api/consortia", data=fields, files=files).raise_for_status()
    return planner.post("/api/consortia/1/invitations").json()[0]


@contextmanager
def nginx(folder, port, service_port):
    """Run the manual's configuration, changed only in its ports and paths."""
    program = shutil.which("nginx", path=f"{os.environ['PATH']}:/usr/sbin")
    need(program, "nginx")
    authority = trustme.CA()
    certificate = authority.issue_cert("127.0.0.1")
    certificate.cert_chain_pems[0].write_to_path(folder / "swaps.pem")
    certificate.private_key_pem.write_to_path(folder / "swaps.key")
    [server] = re.findall("```nginx\n(.*?)```", MANUAL, re.DOTALL)
    server = server.replace("listen 443", f"listen 127.0.0.1:{port}")
    server = server.replace(":8000", f":{service_port}").replace("/etc/ssl", str(folder))
    kinds = "client_body", "proxy", "fastcgi", "uwsgi", "scgi"
    paths = "".join(f"{kind}_temp_path {folder};" for kind in kinds)
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {folder}/pid; events {{}}"
        f"http {{ access_log {folder}/access.log; {paths} {server} }}"
    )

    def is_listening():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    with subprocess.Popen([program, "-e", "stderr", "-c", folder / "nginx.conf"]) as process:
        try:
            wait_until(is_listening)
            context = ssl.create_default_context()
            authority.configure_trust(context)
            yield context
        finally:
            process.terminate()


def test_the_documented_nginx_configuration(tmp_path):
    port, service_port = free_port(), free_port()
    site = f"https://127.0.0.1:{port}"
    with (
        serving(tmp_path / "test.db", "--public-url", site, port=service_port) as (_, link),
        nginx(tmp_path, port, service_port) as context,
        httpx.Client(base_url=site, verify=context, trust_env=False, timeout=60) as client,
    ):
        assert client.get("/health").json() == {"status": "ok"}
        client.headers.update(bearer(link))
        invitation = create(client, HOLDINGS + "Cedar,assay\n" * 200_000)  # Past nginx's default.
        assert invitation["link"].startswith(f"{site}/sign-in#")
        reply = client.post(
            "/sign-in", data={"token": invitation["link"]}, headers={"Origin": site}
        )
        assert "Secure" in reply.headers["set-cookie"]
        csrf = re.search('name="csrf" value="(.*?)"', client.get("/me").text)[1]
        form = {"csrf": csrf, "everything": "accept"}
        reply = client.post("/me/rounds/1/answers", data=form, follow_redirects=True)
        assert "1 accepted" in reply.text
        for guess in range(21):  # A client cannot pass for another address.
            headers = bearer("wrong") | {"X-Forwarded-For": f"192.0.2.{guess}"}
            status = client.get("/api/me", headers=headers).status_code
        assert status == 429
        assert client.get("/me").status_code == 200
        assert client.get(f"/sign-in%23{invitation['token']}").is_redirect
    assert invitation["token"] not in (tmp_path / "access.log").read_text()


def test_the_access_log_has_no_token_and_no_name(tmp_path):
    with serving(tmp_path / "test.db") as (server, link), client_for(link) as client:
        token = create(client)["token"]
        for path in (
            f"/sign-in%23{token}",
            f"/x{token}",
            f"/api/me/rounds/{token}",
            f"/sign-in?token={token}",
        ):
            client.get(path)
        client.get("/api/me/why?good=imaging", headers=bearer(token))
        client.get("/health")
        lines = []
        while "/health" not in (line := server.stdout.readline()):
            lines.append(line)
    assert [line.split(maxsplit=2)[2].rsplit(maxsplit=1)[0] for line in lines[1:]] == [
        "POST /api/consortia 201",
        "POST /api/consortia/1/invitations 200",
        "GET /sign-in{rest:path} 303",
        "- (no such page) 404",
        "GET /api/me/rounds/{number} 403",
        "GET /sign-in 200",
        "GET /api/me/why 200",
    ]


def test_a_log_that_nobody_reads_stops_nothing(tmp_path):
    with serving(tmp_path / "test.db") as (_, link), client_for(link) as client:
        assert {client.get("/missing").status_code for _ in range(1_500)} == {404}


def test_health_fails_with_the_database():
    with ExitStack() as database:
        url = database.enter_context(postgresql_database())
        with closing(Store(url)) as store:
            client = TestClient(create_app(store))
            assert client.get("/health").status_code == 200
            database.close()
            assert client.get("/health").status_code == 503
            assert client.head("/health").status_code == 503


def test_a_database_fault_during_an_upload_gives_503(service):
    with service.app.state.store.transaction(write=True) as connection:
        connection.exec_driver_sql("DROP TABLE instances")
    fields, files = {"name": "T", "competition": "0.1"}, {"holdings": ("h.csv", HOLDINGS)}
    service.planner.submit("/consortia", fields, files, status=503)


def test_as_many_checksums_as_are_allowed_fit_the_form(finished):
    sums = "".join(f"{'ab' * 32}  deliveries/{'x' * 40}/{n}.csv\r\n" for n in range(10_000))
    path = f"/me/handovers/{NUMBER['Birch']}"
    finished["Alder"].submit(path, {"where": "By post", "sums": sums})


def test_a_decliners_list_leaves_the_log_once_a_reader_lets_it(service, tmp_path):
    def files_with_it():
        return [file.name for file in tmp_path.iterdir() if b"secret-list" in file.read_bytes()]

    pool, store = service.invite(), service.app.state.store
    pool.correct_list("Dogwood", {"good": "secret-list"})
    with TestClient(service.app):
        with store.transaction(write=False) as reader:
            reader.exec_driver_sql("SELECT * FROM lists").all()
            pool.start()
            assert files_with_it()
        wait_until(lambda: not files_with_it())


def stalled_worker(server):
    """Pause the server's worker as it starts, so that its plan never ends."""
    threads = Path(f"/proc/{server.pid}/task")
    need(list(threads.glob("*/children")), "Linux, to find a child process")

    def workers():
        with suppress(OSError):  # A thread can end meanwhile.
            pids = [pid for file in threads.glob("*/children") for pid in file.read_text().split()]
            return [
                int(pid) for pid in pids if "workers" in Path(f"/proc/{pid}/cmdline").read_text()
            ]

    [worker] = wait_until(workers)
    os.kill(worker, signal.SIGSTOP)
    return worker


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGKILL])
def test_a_stop_during_a_plan_loses_nothing(desk, stop):
    cli("consortium", "create", "T", "holdings.csv", "--competition", "levels.csv", "--start")
    with closing(sqlite3.connect("clearswap.db")) as database, database:
        database.execute("DELETE FROM jobs")  # So that the round's worker is the only one.
    token = cli_json("consortium", "invite", "T")["links"]["Birch"]
    with (
        serving("clearswap.db") as (server, link),
        client_for(link) as client,
        ThreadPoolExecutor() as pool,
    ):
        body = {"everything": "accept"}
        answer = client.post("/api/me/rounds/1/answers", headers=bearer(token), json=body).json()
        closing_request = pool.submit(client.post, "/api/consortia/1/rounds/1/close")
        worker = stalled_worker(server)
        server.send_signal(stop)
        server.wait(60)
    if stop == signal.SIGTERM:
        assert server.returncode == 0
        assert closing_request.result().status_code == 503
        assert [file.name for file in desk.glob("clearswap.db*")] == ["clearswap.db"]
        assert not Path(f"/proc/{worker}").exists()
    else:
        os.kill(worker, signal.SIGKILL)
        with closing(sqlite3.connect("clearswap.db")) as database, database:
            database.execute("UPDATE jobs SET leased_until = 0")  # As it is some seconds later.
    with forked("clearswap.db") as (_, link), client_for(link) as client:
        wait_until(lambda: client.get("/api/consortia/1").json()["round"] == 2)
        record = upload(client.get("/api/consortia/1/export.json").content)
    assert cs.verify_record(record, [answer["receipt"]]).ok


def test_a_stop_does_not_wait_for_a_stalled_mail_server(desk, monkeypatch):
    Path("contacts.csv").write_text("member,email\nAlder,a@x.test\n")
    inputs = "holdings.csv", "--competition", "levels.csv", "--contacts", "contacts.csv"
    cli("consortium", "create", "T", *inputs, "--start")
    with post_office(monkeypatch) as inbox:
        inbox.stalls_at = "MAIL"
        with forked("clearswap.db") as (server, _):
            assert inbox.is_stalled.wait(60)
            server.terminate()
            server.join(60)
            assert server.exitcode == 0
        inbox.stalls_at = None
    assert [file.name for file in desk.glob("clearswap.db*")] == ["clearswap.db"]
    assert cli_json("consortium", "status", "T")["mail"]["waiting"] == 1


def test_the_database_can_be_named_in_a_file(desk, monkeypatch):
    Path("address").write_text("named.db\n")
    monkeypatch.setenv("CLEARSWAP_DB_FILE", "address")
    cli("consortium", "list")
    cli("consortium", "list", "--db", "given.db")
    assert sorted(file.name for file in desk.glob("*.db")) == ["given.db", "named.db"]


def test_systemd_accepts_the_unit(tmp_path):
    need(shutil.which("systemd-analyze"), "systemd-analyze")
    text = (ROOT / "deploy" / "clearswap.service").read_text(encoding="utf-8")
    text = re.sub(
        r"(?m)^#(?=\w+=)", "", text.replace("/opt/clearswap/bin/clearswap", sys.executable)
    )
    unit = tmp_path / "clearswap.service"

    def complaints(text, *check):
        unit.write_text(text)
        done = subprocess.run(["systemd-analyze", *check, unit], capture_output=True, text=True)
        return done.returncode or done.stderr.count(unit.name)

    assert not complaints(text, "verify")
    assert complaints(text.replace("ProtectHome", "ProtectHouse"), "verify")
    assert not complaints(text, "security", "--offline=true", "--threshold=20")


@contextmanager
def restored(db):
    """A new database with the file `backup` in it, by the manual's own command."""
    if db.startswith("sqlite"):
        [line] = re.findall("^cp backup.*?(?= +#|$)", MANUAL, re.MULTILINE)
        subprocess.run(shlex.split(line), check=True)
        yield "restored.db"
        return
    with postgresql_database() as url:
        [line] = re.findall("^pg_restore.*?(?= +#|$)", MANUAL, re.MULTILINE)
        address = sa.make_url(url).set(drivername="postgresql").render_as_string(False)
        subprocess.run(shlex.split(line.replace("NEW", address)), check=True)
        yield url


def test_a_backup_taken_while_members_answer_restores(db, desk):
    backup = Path("backup")
    backup.write_text("an older one")
    backup.chmod(0o644)
    receipts, stop = [], threading.Event()

    def answer_on_and_on(client, token):
        while not stop.wait(0.01):
            body = {"everything": ("accept", "reject")[len(receipts) % 2]}
            reply = client.post("/api/me/rounds/1/answers", headers=bearer(token), json=body)
            receipts.append(reply.raise_for_status().json()["receipt"])

    with forked(db) as (_, link), client_for(link) as client, ThreadPoolExecutor() as pool:
        token = create(client)["token"]
        answering = pool.submit(answer_on_and_on, client, token)
        try:
            wait_until(lambda: len(receipts) > 2)
            before = list(receipts)
            cli("backup", backup, "--db", db)
        finally:
            stop.set()
        answering.result()
    assert stat.S_IMODE(backup.stat().st_mode) == 0o600
    with restored(db) as copy, forked(copy) as (_, link), client_for(link) as client:
        assert client.get("/api/me", headers=bearer(token)).json()["member"] == "Alder"
        client.post("/api/consortia/1/rounds/1/close").raise_for_status()
        assert cs.verify_record(upload(client.get("/api/consortia/1/export.json").content), before)


def test_a_backup_before_an_upgrade_leaves_the_old_format(desk):
    with closing(sqlite3.connect("clearswap.db")) as connection:
        connection.executescript((FIXTURES / "v1" / "database.sql").read_text(encoding="utf-8"))
    cli("backup", "backup.db")
    for name in ("clearswap.db", "backup.db"):
        with closing(sqlite3.connect(name)) as connection:
            assert connection.execute("SELECT * FROM alembic_version").fetchall() == [("1",)]
    assert len(cli_json("consortium", "list", "--db", "backup.db")["consortia"]) == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["clearswap.db"], "the database itself"),
        (["b.db", "--db", "missing.db"], "no such database"),
        (["b.db", "--db", "holdings.csv"], "not a database"),
        (["missing/b.db"], "folder does not exist"),
    ],
)
def test_a_backup_that_cannot_be_made_leaves_no_file(desk, arguments, message):
    cli("consortium", "list")
    before = sorted(desk.iterdir())
    assert message in cli("backup", *arguments, code=2).stderr
    assert sorted(desk.iterdir()) == before


def test_a_failed_dump_shows_no_password(desk):
    with postgresql_database() as url:
        wrong = sa.make_url(url).set(username="stranger", password="secret").render_as_string(False)
        message = cli("backup", "b.dump", "--db", wrong, code=2).stderr
    assert "stranger" in message
    assert "secret" not in message
    assert not Path("b.dump").exists()
