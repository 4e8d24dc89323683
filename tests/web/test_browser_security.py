"""The headers, cookies and redirects by which a browser keeps a member's secrets."""

import sqlite3

import sqlalchemy as sa
from fastapi.testclient import TestClient

from tests.web.clients import MEMBERS


def test_every_kind_of_response_has_the_security_headers(finished):
    for path in ("/sign-in", "/me", "/api/me", "/me/record.json", "/consortia", "/missing"):
        headers = finished["Alder"].get(path).headers
        assert headers["cache-control"] == "no-store"
        assert headers["x-content-type-options"] == "nosniff"
        assert headers["referrer-policy"] == "same-origin"
        policy = dict(
            rule.split(maxsplit=1) for rule in headers["content-security-policy"].split(";")
        )
        for directive in ("default-src", "base-uri", "frame-ancestors"):
            assert policy[directive] == "'none'"
        for directive in ("script-src", "style-src", "form-action"):
            assert policy[directive] == "'self'"


def test_html_files_are_downloaded_and_not_shown_as_pages_of_the_site(finished):
    agreement = finished["Alder"].get("/me/agreements/1/file")
    report = finished.planner.get(f"{finished.path}/export.html")
    for reply in (agreement, report):
        assert reply.headers["content-disposition"].startswith("attachment;")


def test_no_page_shows_the_token_of_its_visitor(started):
    for member in MEMBERS:
        for path in ("/me", "/me/history", "/me/list", "/missing"):
            assert started[member].token not in started[member].get(path).text
    assert started.planner.token not in started.planner.page(started.path)


def test_signing_out_removes_the_cookie(enrolling):
    browser = enrolling["Alder"]
    browser.cookies.clear()
    browser.post("/sign-in", data={"token": browser.token})
    assert browser.get("/me").status_code == 200
    browser.submit("/sign-out")
    assert browser.get("/me").status_code == 401


def test_a_wrong_link_does_not_sign_a_member_out(service, enrolling):
    browser = TestClient(service.app)
    browser.post("/sign-in", data={"token": enrolling["Alder"].token})
    assert browser.post("/sign-in", data={"token": "wrong"}).status_code == 401
    assert browser.get("/me").status_code == 200


def test_a_form_redirects_only_within_the_members_pages(enrolling):
    def redirect(then):
        return enrolling["Alder"].submit("/me/list/corrections", {"then": then}).headers["location"]

    assert redirect("/me/list?page=2") == "/me/list?page=2"
    for then in ("https://elsewhere.test/me", "//elsewhere.test", "/me.elsewhere.test"):
        assert redirect(then) == "/me"


def test_a_database_error_is_not_shown_to_the_visitor(enrolling):
    def fail(*arguments):
        raise sqlite3.OperationalError("cannot open /srv/private")

    sa.event.listen(sa.Engine, "do_execute", fail)
    try:
        reply = enrolling["Alder"].get("/api/me")
    finally:
        sa.event.remove(sa.Engine, "do_execute", fail)
    assert reply.status_code == 503
    assert "private" not in reply.text
    assert ".db" not in reply.text
