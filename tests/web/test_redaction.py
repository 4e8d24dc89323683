"""Starting deletes the goods of members that stay out, and cancelling deletes all own lists."""

import math
import sqlite3
from contextlib import closing

import pytest

from clearswap.consortium.storage.backends import SQLite
from clearswap.consortium.storage.store import Store
from tests.web.clients import HOLDINGS, MEMBERS

every_member = pytest.mark.parametrize("member", MEMBERS)


@pytest.fixture(autouse=True)
def patient_purges(monkeypatch):
    """Emptying the log waits for the background jobs' transactions, however slow the machine is."""
    monkeypatch.setattr("clearswap.consortium.storage.store._LOG_WAIT_SECONDS", math.inf)


def with_secret_goods(member):
    """Holdings in which a member has two names that look alike, and two spellings of one name."""
    secrets = "Secret 7", "secret-7", "A secret", "a  secret"
    return HOLDINGS + "".join(f"{member},{good}\n" for good in secrets)


def start_without(consortium, member):
    consortium.join(*(name for name in MEMBERS if name != member))
    consortium.planner.change(f"{consortium.api}/start")


def files_have_secret(service):
    """Whether the bytes of the database or of its write-ahead log name a secret good."""
    files = service.database_path.parent.glob(f"{service.database_path.name}*")
    stored = b"".join(file.read_bytes() for file in files).lower()
    return any(good in stored for good in (b"secret 7", b"secret-7", b"a secret"))


@every_member
@pytest.mark.parametrize("declines", [True, False])
def test_the_start_deletes_the_goods_of_a_member_that_stays_out(service, member, declines):
    consortium = service.invite(with_secret_goods(member))
    assert "secret-7" in consortium.planner.page(consortium.api)
    assert files_have_secret(service)
    if declines:
        consortium[member].change("/api/me/enrolment", {"joins": False})
    start_without(consortium, member)
    assert "secret" not in consortium.planner.page(consortium.api).lower()
    assert "secret" not in consortium.planner.page(consortium.path).lower()
    assert not files_have_secret(service)


@every_member
def test_the_start_deletes_an_upload_that_failed_to_replace_the_tables(service, member):
    consortium = service.invite()
    files = {"holdings": ("new.csv", with_secret_goods(member))}
    consortium.planner.submit(f"{consortium.path}/tables", {"competition": "7"}, files, status=400)
    assert files_have_secret(service)
    start_without(consortium, member)
    assert not files_have_secret(service)


def test_the_preview_still_says_which_file_was_read(started):
    preview = dict(started.planner.read(started.api)["preview"])
    assert preview["File"] == "holdings.csv"
    assert preview["Layout"] == "long"


def test_the_whole_preview_stays_if_every_member_takes_part(enrolling):
    before = enrolling.planner.read(enrolling.api)["preview"]
    start_without(enrolling, None)
    assert enrolling.planner.read(enrolling.api)["preview"] == before


@every_member
def test_cancelling_before_the_start_deletes_a_members_own_list(service, enrolling, member):
    enrolling.correct_list(member, {"good": "Secret 7"})
    assert files_have_secret(service)
    enrolling.planner.change(f"{enrolling.api}/cancel")
    assert "Secret 7" not in enrolling.planner.page(f"{enrolling.api}/lists")
    assert "Secret 7" not in enrolling[member].page("/api/me/list")
    assert not files_have_secret(service)


@pytest.mark.parametrize("ending", ["start", "cancel"])
def test_tables_that_are_sent_too_late_are_not_kept(service, enrolling, ending):
    enrolling.join("Alder", "Birch")
    enrolling.planner.change(f"{enrolling.api}/{ending}")
    files = {"holdings": ("new.csv", with_secret_goods("Dogwood"))}
    enrolling.planner.submit(f"{enrolling.path}/tables", {"competition": "0.1"}, files, status=409)
    assert not files_have_secret(service)


def test_the_start_empties_the_log_itself_if_its_job_has_not_got_to_that(service, monkeypatch):
    consortium = service.invite(with_secret_goods("Dogwood"))
    monkeypatch.setattr(Store, "purge_deleted", lambda self: None)
    start_without(consortium, "Dogwood")
    assert not files_have_secret(service)


def test_emptying_the_log_is_tried_again_after_a_reader_was_in_the_way(
    service, enrolling, monkeypatch
):
    enrolling.correct_list("Dogwood", {"good": "Secret 7"})
    outcomes, empty_log = [], SQLite.empty_log
    with closing(sqlite3.connect(service.database_path, check_same_thread=False)) as reader:
        reader.executescript("BEGIN; SELECT * FROM consortia")

        def empty_log_and_end_reading(backend):
            outcomes.append(empty_log(backend))
            reader.rollback()
            return outcomes[-1]

        monkeypatch.setattr(SQLite, "empty_log", empty_log_and_end_reading)
        enrolling.planner.change(f"{enrolling.api}/cancel")
    assert outcomes == [False, True]
    assert not files_have_secret(service)
