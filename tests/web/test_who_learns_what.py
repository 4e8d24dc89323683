"""The table that members are shown, row by row.

One course is run twice, with one secret varied. After each stage, all that each other member can
get is compared: every page, reply and download.
"""

import datetime
import io
import itertools
import random
import re
import secrets
import zipfile
from contextlib import closing
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from fastapi.testclient import TestClient

from clearswap.consortium import clock, enrolment
from clearswap.consortium.storage.store import Store
from clearswap.consortium.tokens import issue_for_planner
from clearswap.web.app import create_app
from clearswap.web.routes import ROUTERS
from tests.support import ROOT
from tests.web.servers import bearer

ALDER, BIRCH, CEDAR, DECLINES, SILENT = "Alder", "Birch", "Cedar", "Declines", "Silent"
OBSERVERS = ALDER, CEDAR, SILENT
STAGES = "enrolling", "started", "answered", "ended", "one place", "both places"
USUAL = {
    "declines holds": "survey",
    "declines adds": "cohort",
    "declines values": "2",
    "declines level": None,
    "declines note": "Legal says no",
    "declines joins": False,
    "birch holds": "scans",
    "birch values": "2.2",
    "birch level": None,
    "birch note": "Gladly",
    "birch email": "desk@birch.test",
    "birch answers": "accept",
    "birch refuses": SILENT,
    "birch place": "Shelf 1",
    "birch problem": "Late",
}
GUESSES = "surve", "secret", "scans"
# All who are invited are told that they see the state and the round.
HOW_IT_ENDED = r'"state":"(finished|cancelled)","round":\d+|The exchange is (finished|cancelled)'
PAGES = [
    route.path
    for router in ROUTERS
    for route in router.routes
    if "GET" in route.methods and "/consortia" not in route.path and "site." not in route.path
]


def all_replies(client):
    replies = {}
    own_receipts = [entry["event"]["number"] for entry in client.get("/api/me/receipts").json()]
    for template in PAGES:
        numbers = [*own_receipts[-1:], 9] if "receipts" in template else [1]
        for number, kind in itertools.product(numbers, ["csv", "xlsx"]):
            path = template.format(number=number, partner=1, kind=kind)
            replies[path] = replies.get(path) or client.get(path)
    for good in GUESSES:
        replies[f"why {good}"] = client.get("/api/me/why", params={"good": good})
        ticks = {"partner": 3, "step": "confirmed", "goods": [good]}
        replies[f"tick {good}"] = client.post("/api/me/deliveries", json=ticks)
        rules = {"refusals": [{"rule": "never-receive", "subject": good}, {"rule": "never-give"}]}
        replies[f"rule {good}"] = client.post("/api/me/rounds/1/answers", json=rules)
        file = {"file": ("a.csv", f"1,Birch,imaging,Declines,{good},accepted")}
        replies[f"file {good}"] = client.post("/api/me/rounds/1/workbook", files=file)
    for member in (BIRCH, DECLINES):
        replies[f"why {member}"] = client.get("/api/me/why", params={"partner": member})
    return {
        path: f"{reply.status_code} {as_text(reply.content)}" for path, reply in replies.items()
    }


def as_text(content):
    if not content.startswith(b"PK"):
        return content.decode()
    with zipfile.ZipFile(io.BytesIO(content)) as book:  # Its properties hold the time.
        return str([book.read(name) for name in book.namelist() if "docProps" not in name])


def run_course(app, planner, secret):
    """Yield the members' clients at the end of each stage."""

    def post(client, path, **body):
        return client.post(path, **body).raise_for_status()

    rows = [f"{DECLINES},{secret['declines holds']}", f"{BIRCH},{secret['birch holds']}"]
    rows += [
        "Alder,assay",
        "Alder,trial",
        "Birch,imaging",
        "Cedar,atlas",
        "Declines,trial",
        "Silent,",
    ]
    values = f"Declines,assay,{secret['declines values']}\nBirch,trial,{secret['birch values']}"
    files = {
        "holdings": ("h.csv", "member,good\n" + "\n".join(rows)),
        "values": ("v.csv", f"member,good,value\n{values}"),
        "contacts": ("c.csv", f"member,email\nBirch,{secret['birch email']}"),
    }
    fields = {"name": "Pool", "own_lists": True, "default_value": "2", "protocol": "max-swaps"}
    if secret["declines level"]:
        levels = f"Alder,Declines,{secret['declines level']}\nBirch,Cedar,{secret['birch level']}"
        files["competition_file"] = ("l.csv", f"member_a,member_b,level\n{levels}")
        fields["default_competition"] = "0.1"
    else:
        fields["competition"] = "overlap"
    post(planner, "/api/consortia", data=fields, files=files)
    users = {
        each["name"]: TestClient(
            app, headers=bearer(each["token"]), cookies={"clearswap": each["token"]}
        )
        for each in post(planner, "/api/consortia/1/invitations").json()
    }
    post(users[DECLINES], "/api/me/list/corrections", json=[{"good": secret["declines adds"]}])
    post(
        users[DECLINES], "/api/me/enrolment", json={"joins": True, "note": secret["declines note"]}
    )
    post(
        users[DECLINES], "/api/me/enrolment", json={"joins": secret["declines joins"], "note": "?"}
    )
    for name in (ALDER, BIRCH, CEDAR):
        note = secret["birch note"] if name == BIRCH else ""
        post(users[name], "/api/me/enrolment", json={"joins": True, "note": note})
    yield users
    post(planner, "/api/consortia/1/start")
    yield users
    rules = [{"rule": "never-with", "subject": secret["birch refuses"]}]
    answers = {"everything": "accept", "partners": {2: secret["birch answers"]}, "refusals": rules}
    post(users[BIRCH], "/api/me/rounds/1/answers", json=answers)
    post(users[ALDER], "/api/me/rounds/1/answers", json={"everything": "accept"})
    yield users
    post(planner, "/api/consortia/1/rounds/1/close")
    planner.post("/api/consortia/1/cancel")
    yield users
    post(users[BIRCH], "/api/me/handovers/0", json={"where": secret["birch place"]})
    yield users
    post(users[ALDER], "/api/me/handovers/1", json={"where": "The post room"})
    post(users[BIRCH], "/api/me/handovers/0/problem", json={"text": secret["birch problem"]})
    yield users


def observe(changes):
    """By stage and observer, all that it can get. Time and chance are the same in every run."""
    draws, moment = random.Random(0), datetime.datetime(2030, 1, 1, tzinfo=datetime.UTC)
    with pytest.MonkeyPatch.context() as patch, TemporaryDirectory() as folder:
        patch.setattr(clock, "now", lambda: moment)
        patch.setattr(secrets, "token_bytes", draws.randbytes)
        with closing(Store(str(Path(folder, "test.db")))) as store:
            app = create_app(store)
            planner = TestClient(app, headers=bearer(issue_for_planner(store)))
            stages = zip(STAGES, run_course(app, planner, USUAL | dict(changes)), strict=True)
            return {
                (stage, name): all_replies(users[name])
                for stage, users in stages
                for name in OBSERVERS
            }


observe_once = cache(observe)


def first_learnt(usual, varied, is_in_chain=False, public="(?!)"):
    """For each observer who ever sees a difference, the first stage at which it does."""

    def seen(replies):
        # A secret in a salted event changes later hashes and signatures, which tell nothing of it.
        noise = r"[0-9a-f]{64}|[A-Za-z0-9+/]{91}=" if is_in_chain else "(?!)"
        return {path: re.sub(f"{noise}|{public}", "", text) for path, text in replies.items()}

    learnt = {}
    for (stage, name), replies in usual.items():
        if seen(replies) != seen(varied[stage, name]):
            learnt.setdefault(name, stage)
    return learnt


FROM_THE_START = {ALDER: "started", CEDAR: "started"}
GIVEN_LEVELS = ("declines level", "0.2"), ("birch level", "0.2")


@pytest.mark.parametrize(
    ("secret", "value", "learnt"),
    [
        ("declines holds", "secret 東京", {}),
        ("declines holds", "assay", {}),
        ("declines adds", "secret", {}),
        ("declines values", "77", {}),
        ("declines level", "0.01", {}),
        ("declines note", "We are for sale", {}),
        ("declines joins", True, FROM_THE_START),
        ("birch holds", "x-rays 東京", FROM_THE_START),
        ("birch values", "2.5", FROM_THE_START),
        ("birch level", "0.3", {ALDER: "ended", CEDAR: "started"}),
        ("birch note", "Reluctantly", {}),
        ("birch email", "boss@birch.test", {}),
        ("birch answers", "reject", {ALDER: "ended", CEDAR: "ended"}),
        ("birch refuses", DECLINES, {ALDER: "ended", CEDAR: "ended"}),
        ("birch place", "Shelf 2", {ALDER: "both places"}),
        ("birch problem", "Unreadable", {ALDER: "both places"}),
    ],
)
def test_who_learns_a_secret_and_when(secret, value, learnt):
    setting = GIVEN_LEVELS if secret.endswith("level") else ()
    is_in_chain = secret in ("declines joins", "birch answers", "birch refuses")
    is_in_chain |= bool(learnt) and secret.endswith(("holds", "values", "level"))
    usual, varied = observe_once(setting), observe((*setting, (secret, value)))
    # One more participant can mean one more round.
    public = HOW_IT_ENDED if secret == "declines joins" else "(?!)"
    found = first_learnt(usual, varied, is_in_chain, public)
    if secret == "birch level":  # A participant's fingerprint covers it from the start.
        assert first_learnt(usual, varied)[ALDER] == "started"
    assert found == learnt
    if secret != "declines joins":
        assert [usual["enrolling", name] for name in OBSERVERS] == [
            varied["enrolling", name] for name in OBSERVERS
        ]


def test_the_comparison_notices_a_leak(monkeypatch):
    monkeypatch.setattr(enrolment, "redact_instance", lambda instance: instance)
    assert ALDER in first_learnt(observe(()), observe([("declines values", "77")]))


def test_the_manual_has_the_table_that_members_are_shown():
    template = ROOT / "src/clearswap/web/templates/enrolment/who-learns-what.html"
    page = template.read_text(encoding="utf-8")
    rows = re.findall('<th scope="row">(.*?)</th><td>(.*?)</td>', page)
    manual = (ROOT / "docs" / "member.md").read_text(encoding="utf-8")
    assert len(rows) == 8
    assert [what for what, who in rows if f"| {what} | {who} |" not in manual] == []
