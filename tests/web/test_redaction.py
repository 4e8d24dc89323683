"""Starting deletes the goods of members that stay out, and cancelling deletes all own lists."""

import pytest

from tests.web.clients import HOLDINGS, MEMBERS

every_member = pytest.mark.parametrize("member", MEMBERS)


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
