"""Every route against every role, and the guards around them."""

import datetime
import re

import pytest
import sqlalchemy as sa
from fastapi.testclient import TestClient

import clearswap as cs
from clearswap.consortium import clock, drafts, invitations, tokens
from clearswap.consortium.service import opened
from clearswap.consortium.storage import schema
from clearswap.web import middleware
from clearswap.web.app import create_app
from clearswap.web.routes import ROUTERS
from tests.consortium.support import invite_all
from tests.support import EXAMPLES, HOLDINGS, LEVELS, cli, trio, upload
from tests.web.servers import bearer

ROUTES = [(method, route.path) for r in ROUTERS for route in r.routes for method in route.methods]
PUBLIC = {"/sign-in", "/sign-out", "/site.css", "/site.js", "/health", "/api/key"}
PUBLIC.add("/sign-in{rest:path}")


@pytest.fixture
def site(store):
    """A client, and a token for each role."""
    drafts.create(store, "Trio", trio(), start_now=True)
    secret = cs.Instance.from_holdings({"Yellowwood": ["y"], "Zelkova": ["z"]}, 0.5)
    drafts.create(store, "Other", secret, start_now=True)
    with opened(store, "Trio", write=True) as consortium:
        alder, birch, cedar = invite_all(consortium)
        invitations.revoke(consortium, 2)
    with opened(store, "Other", write=True) as consortium:
        yew = invite_all(consortium)[0]
    roles = {"planner": tokens.issue_for_planner(store), "member": alder, "partner": birch}
    roles |= {"outsider": yew, "revoked": cedar, "wrong": "guess", "nobody": None}
    return TestClient(create_app(store), follow_redirects=False), roles


def sign_in(client, token):
    """Carry the token as a page's visitor would, and return its CSRF token."""
    client.cookies.clear()
    if token:
        client.cookies.set("clearswap", token)
    found = re.search('name="csrf" value="(.*?)"', client.get("/missing").text)
    return found[1] if found else ""


def url(path):
    return path.format(key=1, number=1, member=0, person=1, partner=1, kind="csv")


def expected_statuses(role, method, path):
    """An empty request may get its route's owner a refusal, but never one of access."""
    is_form = method == "POST" and not path.startswith("/api/")
    if role == "nobody":
        return {403} if is_form else {401}  # There is no CSRF token, and that is checked first.
    if role in ("revoked", "wrong"):
        return {401}
    if path != "/" and (role == "planner") != ("/consortia" in path):
        return {403}
    return {200, 204, 303, 400, 404, 409, 422}


def ask(client, token, method, path):
    """Send an empty request, with the token where that route looks for it."""
    if path.startswith("/api/"):
        client.cookies.clear()
        return client.request(method, url(path), headers=bearer(token) if token else {})
    csrf = sign_in(client, token)
    return client.request(method, url(path), data={"csrf": csrf} if method == "POST" else None)


def test_every_route_against_every_role(site, monkeypatch):
    monkeypatch.setattr(tokens, "MAX_FAILURES", 10**6)
    client, roles = site
    guarded = [(method, path) for method, path in ROUTES if path not in PUBLIC]
    assert len(guarded) > 100
    # The planner goes last, as its requests revoke links and end the exchange.
    for role, token in reversed(roles.items()):
        for method, path in guarded:
            reply = ask(client, token, method, path)
            assert reply.status_code in expected_statuses(role, method, path), (role, method, path)
            assert reply.status_code != 404 or "; " in reply.text, "The route was not found."
            assert "default-src 'none'" in reply.headers["content-security-policy"]
            if role != "planner":
                others = "Alder|Birch|Trio" if role == "outsider" else "Yellowwood|Zelkova"
                assert not re.search(others, reply.text), (role, path)


def test_every_form_needs_its_csrf_token_and_the_api_takes_no_cookie(site):
    client, roles = site
    foreign = sign_in(client, roles["outsider"])
    for method, path in ROUTES:
        csrf = sign_in(client, roles["planner" if "/consortia" in path else "member"])
        if path.startswith("/api/"):
            assert client.request(method, url(path)).status_code == (200 if path in PUBLIC else 401)
        elif method == "POST":
            for elsewhere in ({"Origin": "http://elsewhere.test"}, {"Sec-Fetch-Site": "same-site"}):
                reply = client.post(url(path), data={"csrf": csrf}, headers=elsewhere)
                assert reply.status_code == 403, (path, elsewhere)
            for form in ({}, {"csrf": foreign}) if path != "/sign-in" else ():
                assert client.post(url(path), data=form).status_code == 403, path


def test_a_member_gets_only_its_own_proposals_until_the_end(site):
    client, roles = site
    member, planner = bearer(roles["member"]), bearer(roles["planner"])
    assert [p["partner_name"] for p in client.get("/api/me/rounds/1", headers=member).json()] == [
        "Birch"
    ]
    assert "Cedar" not in client.get("/api/me/swaps.csv", headers=member).text
    assert client.get("/api/me/record.json", headers=member).status_code == 409
    receipt = client.post(
        "/api/me/rounds/1/answers", headers=member, json={"everything": "accept"}
    ).json()
    client.post("/api/consortia/1/cancel", headers=planner)
    record = client.get("/api/me/record.json", headers=member).content
    assert cs.verify_record(upload(record), [receipt["receipt"]]).ok


def test_a_file_does_not_overrule_a_members_own_answer(site, db, desk):
    client, roles = site
    client.post(
        "/api/me/rounds/1/answers", headers=bearer(roles["partner"]), json={"everything": "reject"}
    )
    (desk / "d.csv").write_text("1,Alder,trial,Birch,imaging,accepted\n")
    result = cli("consortium", "decide", "Trio", "d.csv", "--db", db, code=2)
    assert "has answered differently" in result.stderr
    assert client.get("/api/me", headers=bearer(roles["member"])).json()["receipt"] is None


@pytest.mark.parametrize(
    ("number", "body", "status"),
    [
        (1, {"everythin": "accept"}, 422),
        (1, {"proposals": {"1": "accept"}}, 400),
        (1, {"proposals": {"-1": "accept"}}, 400),
        (1, {"partners": {"2": "accept"}}, 400),
        (1, {"partners": {str(10**30): "accept"}}, 404),
        (1, {"refusals": [{"rule": "never-with", "subject": "\0"}]}, 400),
        (10**30, {"everything": "accept"}, 409),
    ],
)
def test_bad_answers_change_nothing(site, number, body, status):
    client, roles = site
    member = bearer(roles["member"])
    reply = client.post(f"/api/me/rounds/{number}/answers", headers=member, json=body)
    assert reply.status_code == status
    assert isinstance(reply.json()["detail"], str)
    assert client.get("/api/me", headers=member).json()["receipt"] is None


def test_uploads_are_previewed_limited_and_never_name_a_path(site, desk, monkeypatch):
    client, roles = site

    def create(holdings=HOLDINGS, files=None, **fields):
        files = {"holdings": ("h.csv", holdings)} | (files or {})
        return client.post(
            "/api/consortia",
            headers=bearer(roles["planner"]),
            data={"name": "N"} | fields,
            files=files,
        )

    assert "not a level" in create(competition="levels.csv").json()["detail"]
    assert "h.csv, row 6" in create(HOLDINGS + ",x\n", competition="0.5").json()["detail"]
    made = create(
        HOLDINGS + ",x\n", {"competition_file": ("l.csv", LEVELS)}, skip_incomplete=True
    ).json()
    assert made["state"] == "draft"
    assert made["fingerprint"] == cs.fingerprint(trio())
    assert ["Warning", "h.csv: left out 1 row without a member"] in made["preview"]
    monkeypatch.setattr(middleware, "MAX_UPLOAD_BYTES", 5_000)
    assert create(HOLDINGS * 200, competition="0.5").status_code == 413
    unannounced = (b" " * 2**20 for _ in range(5))
    assert client.post("/api/me/enrolment", content=unannounced).status_code == 413


def test_the_preview_gives_the_read_report_and_its_warnings_can_be_settled(site):
    client, roles = site
    files = {"holdings": ("h.csv", (EXAMPLES / "untidy.csv").read_bytes())}

    def create(name, **fields):
        data = {"name": name, "competition": "0.5"} | fields
        headers = bearer(roles["planner"])
        return client.post("/api/consortia", headers=headers, data=data, files=files)

    doubted = dict(create("Doubted").json()["preview"])
    assert 'column D ("kept"): see the warning' in doubted["Left out"]
    assert '"kept" in the field mark_column' in doubted["Warning"]
    assert create("Refused", strict=True).status_code == 400
    settled = dict(create("Settled", strict=True, mark_column="kept").json()["preview"])
    assert doubted["Holdings"] == "4"
    assert settled["Holdings"] == "3"
    assert "Warning" not in settled


def test_tokens_are_stored_hashed_and_the_cookie_is_guarded(site, store):
    _, roles = site
    with store.transaction(write=False) as connection:
        stored = str(
            [connection.execute(sa.select(t)).all() for t in schema.metadata.sorted_tables]
        )
    assert not any(token in stored for token in roles.values() if token)
    client = TestClient(create_app(store, "https://swaps.test"), follow_redirects=False)
    cookie = client.post("/sign-in", data={"token": roles["member"]}).headers["set-cookie"]
    assert "HttpOnly" in cookie
    assert "Secure" in cookie
    assert "SameSite=lax" in cookie


def test_failed_sign_ins_are_limited_and_planner_links_end(site, store, monkeypatch):
    client, roles = site

    def attempt(token):
        return client.post("/sign-in", data={"token": token}).status_code

    assert [attempt("guess") for _ in range(21)] == [401] * 20 + [429]
    assert attempt(roles["member"]) == 303
    assert attempt(roles["planner"]) == 303
    assert client.get("/api/me", headers=bearer("guess")).headers["retry-after"] == "600"
    later = clock.now() + datetime.timedelta(days=31)
    monkeypatch.setattr(clock, "now", lambda: later)
    assert attempt(roles["member"]) == 303
    assert attempt(roles["planner"]) == 401
    old, new = tokens.issue_for_planner(store), tokens.issue_for_planner(store, revoke_others=True)
    assert attempt(old) == 401
    assert attempt(new) == 303


def test_the_api_is_published_and_does_all_that_the_forms_do(site):
    published = site[0].get("/openapi.json").json()["paths"]
    forms = {path for method, path in ROUTES if method == "POST" and not path.startswith("/api")}
    assert {path for path in forms if "/api" + path not in published} == {
        *("/sign-in", "/sign-out", "/consortia/example"),
        "/me/rounds/{number}/refusals",  # They are a field of the answers.
        "/me/rounds/{number}/submit",  # So is this.
        "/check",  # A program does better to verify offline.
    }
