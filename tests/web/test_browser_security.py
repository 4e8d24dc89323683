"""The headers, cookies and redirects by which a browser keeps a member's secrets."""

import sqlite3
from urllib.parse import quote

import sqlalchemy as sa
from fastapi.testclient import TestClient

from clearswap.consortium import invitations
from clearswap.consortium.service import opened
from clearswap.consortium.tokens import issue, token_in
from clearswap.web.middleware import AccessLog
from tests.web.clients import MEMBERS, hidden_fields
from tests.web.servers import wait_until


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


def pasted_forms(token):
    link = f"https://swaps.test/sign-in#{token}"
    start, end = link[:-20], link[-20:]
    escaped = quote(link, safe="")
    hyphenated = token.replace("-", "-2D").replace("_", "-5F")
    return [
        token,
        f"{link}.",
        f"<{link}>,",
        f"{start} {end}",
        f"> {start}\r\n> {end}",
        f"{start}=\n{end}",
        f"{start}\u200b{end}",
        f"{start}%20{end}",
        f"Open {link} This link is yours alone.",
        f"{link}?utm_source=mail",
        link.replace("#", "%23"),
        f"https://safelinks.test/?url={escaped}&data=05%7C02&reserved=0",
        f"https://gateway.test/?u={quote(f'https://safelinks.test/?url={escaped}', safe='')}",
        f"https://urldefense.test/v3/__{link.replace('#', '*')}__;Iw!!x$",
        f"https://urldefense.test/v2/url?u=https-3A__swaps.test_sign-2Din-23{hyphenated}&d=Dw",
    ]


def test_a_pasted_link_works_however_the_mail_has_changed_it(service):
    browser = TestClient(service.app, follow_redirects=False)
    for text in pasted_forms(service.planner.token):
        assert browser.post("/sign-in", data={"token": text}).status_code == 303, text


def test_a_token_may_begin_and_end_with_punctuation():
    token = "-_" + "a" * 39 + "_-"
    assert {token_in(text) for text in pasted_forms(token)} == {token}


def test_a_link_that_was_cut_short_is_not_called_revoked(service):
    link = f"https://swaps.test/sign-in#{service.planner.token[:-1]}"
    reply = TestClient(service.app).post("/sign-in", data={"token": link})
    assert reply.status_code == 401
    assert "This link is incomplete" in reply.text


def test_a_rewritten_link_leads_to_the_sign_in_and_its_token_is_not_logged(service, capfd):
    token, log = service.planner.token, []
    browser = TestClient(AccessLog(service.app), follow_redirects=False)
    endings = [f"%23{token}", f"%2523{token}", f"/%23{token}.", f"*{token}"]
    for ending in endings:
        reply = browser.get(f"/sign-in{ending}")
        assert reply.headers["location"] == f"/sign-in#{token}"
        assert "set-cookie" not in reply.headers

    def is_all_logged():
        log.extend(capfd.readouterr().err.splitlines())
        return sum("GET /sign-in" in line for line in log) == len(endings)

    wait_until(is_all_logged)
    assert token not in str(log)


def form_of_open_tab(browser):
    return hidden_fields(browser.get("/missing").text)


def test_an_open_tab_survives_a_newer_link_of_its_member_but_not_of_another(service, enrolling):
    browser = TestClient(service.app, follow_redirects=False)
    browser.post("/sign-in", data={"token": enrolling["Alder"].token})
    form = form_of_open_tab(browser)
    for is_older_link_revoked in (False, True):
        with opened(service.app.state.store, "Pool", write=True) as consortium:
            if is_older_link_revoked:
                invitations.revoke(consortium, 0)
            newer = issue(consortium, 0, None)
        browser.post("/sign-in", data={"token": newer})
        assert browser.post("/me/list/corrections", data=form).status_code == 303
    browser.post("/sign-in", data={"token": enrolling["Birch"].token})
    assert browser.post("/me/list/corrections", data=form).status_code == 403


def test_a_tab_that_was_opened_under_release_0_2_keeps_working_too(service, enrolling):
    browser = TestClient(service.app, follow_redirects=False)
    browser.cookies.set("clearswap", enrolling["Alder"].token, "testserver.local")
    form = form_of_open_tab(browser)
    with opened(service.app.state.store, "Pool", write=True) as consortium:
        newer = issue(consortium, 0, None)
    browser.post("/sign-in", data={"token": newer})
    assert browser.cookies["clearswap"].startswith(newer)
    assert browser.post("/me/list/corrections", data=form).status_code == 303
