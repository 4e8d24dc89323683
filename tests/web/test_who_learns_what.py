"""The table that members are shown, row by row.

One course is run twice, with secrets varied. After each stage, all that each other member can get
is compared: every page, reply and download.
"""

import datetime
import io
import itertools
import operator
import random
import re
import secrets
import sqlite3
import zipfile
from contextlib import closing
from dataclasses import replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from types import SimpleNamespace

import pytest
from anyio.from_thread import start_blocking_portal

from clearswap.consortium import clock, member_overview
from clearswap.consortium.log import chain
from clearswap.consortium.storage import schema
from clearswap.consortium.storage.store import Store
from clearswap.consortium.tokens import issue_for_planner
from clearswap.web.app import create_app
from clearswap.web.routes import ROUTERS
from tests.support import ROOT
from tests.web.clients import Client

ALDER, BIRCH, CEDAR, DECLINES, SILENT = "Alder", "Birch", "Cedar", "Declines", "Silent"
OBSERVERS = ALDER, CEDAR, SILENT
STAGES = "enrolling", "started", "answered", "ended", "one place", "both places"
USUAL = {
    "declines holds": "survey",
    "declines adds": "cohort",
    "declines values": "2",
    "declines level": None,
    "declines note": "Legal says no",
    "declines replies": [True, False],
    "declines received": "atlas",
    "sizes": None,
    "escrow": False,
    "birch holds": "scans",
    "birch values": "2.2",
    "birch level": None,
    "birch note": "Gladly",
    "birch email": "desk@birch.test",
    "birch first listed": "draft",
    "birch is told": "Check the scans",
    "birch drafts": "reject",
    "birch answers": "accept",
    "birch refuses": SILENT,
    "birch place": "Shelf 1",
    "birch problem": "Late",
    "birch confirms": 0,
}
GUESSES = "surve", "secret", "scans"
# All who are invited are told that they see the state and the round.
HOW_IT_ENDED = r'"state":"(finished|cancelled)","round":\d+|The exchange is (finished|cancelled)'
HASHES = r"[0-9a-f]{64}|[A-Za-z0-9+/]{91}="
PAGES = [
    route.path.replace("{rest:path}", "/more")
    for router in ROUTERS
    for route in router.routes
    if "GET" in route.methods and "/consortia" not in route.path and "site." not in route.path
]
PAGES.sort(key=lambda path: not path.endswith(("/me", "record.json", "handovers")))  # Likeliest.


def all_replies(client):
    """Yield the name and the text of everything that a member can get, one request at a time."""
    for name, reply in all_requests(client):
        yield name, f"{reply.status_code} {as_text(reply.content)}"


def all_requests(client):
    own_receipts = [entry["event"]["number"] for entry in client.get("/api/me/receipts").json()]
    for template in PAGES:
        numbers = [*own_receipts[-1:], 0, 9] if "receipts" in template else [1]
        choices = itertools.product(numbers, ["csv", "xlsx"])
        for path in sorted({template.format(number=n, partner=1, kind=k) for n, k in choices}):
            yield path, client.get(path)
    for good in GUESSES:
        yield f"why {good}", client.get("/api/me/why", params={"good": good})
        ticks = {"partner": 3, "step": "confirmed", "goods": [good]}
        yield f"tick {good}", client.post("/api/me/deliveries", json=ticks)
        rules = {"refusals": [{"rule": "never-receive", "subject": good}, {"rule": "never-give"}]}
        yield f"rule {good}", client.post("/api/me/rounds/1/answers", json=rules)
        file = {"file": ("a.csv", f"1,Birch,imaging,Declines,{good},accepted")}
        yield f"file {good}", client.post("/api/me/rounds/1/workbook", files=file)
    for member in (BIRCH, DECLINES):
        yield f"why {member}", client.get("/api/me/why", params={"partner": member})


def as_text(content):
    if not content.startswith(b"PK"):
        return content.decode()
    with zipfile.ZipFile(io.BytesIO(content)) as book:  # Its properties hold the time.
        return str([book.read(name) for name in book.namelist() if "docProps" not in name])


def upload_tables(planner, secret):
    rows = [f"{DECLINES},{secret['declines holds']}", f"{BIRCH},{secret['birch holds']}"]
    rows += ["Alder,assay", "Alder,trial", "Birch,imaging", "Cedar,atlas", "Declines,trial"]
    files = {
        "holdings": "\n".join(["member,good", *rows, "Silent,"]),
        "contacts": f"member,email\nBirch,{secret['birch email']}",
        "received": f"member,good\nDeclines,{secret['declines received']}",
    }
    fields = {"name": "Pool", "own_lists": True, "escrow": secret["escrow"]}
    if secret["sizes"]:
        files["sizes"] = (
            f"good,size\nassay,4\ntrial,3\nimaging,5\natlas,6\nscans,2\n{secret['sizes']}"
        )
    else:
        values = f"Declines,assay,{secret['declines values']}\nBirch,trial,{secret['birch values']}"
        files["values"] = f"member,good,value\n{values}"
        fields |= {"default_value": "2", "protocol": "max-swaps"}
    if secret["declines level"]:
        levels = f"Alder,Declines,{secret['declines level']}\nBirch,Cedar,{secret['birch level']}"
        files["competition_file"] = f"member_a,member_b,level\n{levels}"
        fields["default_competition"] = "0.1"
    else:
        fields["competition"] = "overlap"
    uploads = {field: (f"{field}.csv", text) for field, text in files.items()}
    planner.post("/api/consortia", data=fields, files=uploads).raise_for_status()


def run_course(sign_in, planner, secret):
    """Yield the members' clients at the end of each stage."""

    def correct(name, good, held=True):
        entry = {"good": good, "held": held, "size": 3 if secret["sizes"] else None}
        users[name].change("/api/me/list/corrections", [entry])

    upload_tables(planner, secret)
    links = planner.change("/api/consortia/1/invitations").json()
    users = {link["name"]: sign_in(link["token"]) for link in links}
    correct(DECLINES, secret["declines adds"])
    for number, joins in enumerate(secret["declines replies"]):
        reply = {"joins": joins, "note": f"{secret['declines note']} ({number})"}
        users[DECLINES].change("/api/me/enrolment", reply)
    correct(BIRCH, secret["birch first listed"])
    planner.change("/api/consortia/1/lists", {"member": 1, "reason": secret["birch is told"]})
    correct(BIRCH, secret["birch first listed"], held=False)
    correct(CEDAR, "survey")  # It guesses at a good of the member that declines.
    for name in (ALDER, BIRCH, CEDAR):
        note = secret["birch note"] if name == BIRCH else ""
        users[name].change("/api/me/enrolment", {"joins": True, "note": note})
    yield users
    planner.change("/api/consortia/1/start")
    yield users
    rules = [{"rule": "never-with", "subject": secret["birch refuses"]}]
    answers = {"everything": "accept", "partners": {2: secret["birch answers"]}, "refusals": rules}
    users[BIRCH].change("/api/me/rounds/1/answers", {"partners": {2: secret["birch drafts"]}})
    users[BIRCH].change("/api/me/rounds/1/answers", answers)
    users[ALDER].change("/api/me/rounds/1/answers", {"everything": "accept"})
    yield users
    planner.change("/api/consortia/1/rounds/1/close")
    planner.post("/api/consortia/1/cancel")
    yield users
    users[BIRCH].change("/api/me/handovers/0", {"where": secret["birch place"]})
    yield users
    users[ALDER].change("/api/me/handovers/1", {"where": "The post room"})
    users[BIRCH].change("/api/me/handovers/0/problem", {"text": secret["birch problem"]})
    for _ in range(secret["birch confirms"]):
        users[BIRCH].change("/api/me/deliveries", {"partner": 0, "step": "confirmed"})
    yield users


@cache
def shared_app():
    """An application builds its routes on first use, which is slow."""
    return create_app(store=None)


def stages(changes):
    """Yield each stage, the members' clients and the database. Time and chance never vary."""
    draws, moment = random.Random(0), datetime.datetime(2030, 1, 1, tzinfo=datetime.UTC)
    with (
        pytest.MonkeyPatch.context() as patch,
        TemporaryDirectory() as folder,
        start_blocking_portal() as portal,
    ):
        patch.setattr(clock, "now", lambda: moment)
        patch.setattr(secrets, "token_bytes", draws.randbytes)
        # Jobs and declines outside the chain also draw, which would shift every later salt.
        patch.setattr(chain, "secrets", SimpleNamespace(token_hex=lambda size: "00" * size))

        def sign_in(token):
            client = Client(shared_app(), token)
            client.portal = portal  # Otherwise each request starts an event loop.
            return client

        path = Path(folder, "test.db")
        with closing(Store(str(path))) as store, closing(sqlite3.connect(path)) as database:
            shared_app().state = create_app(store).state
            planner = sign_in(issue_for_planner(store))
            course = run_course(sign_in, planner, USUAL | changes)
            for stage, users in zip(STAGES, course, strict=True):
                yield stage, users, list(database.iterdump())


@cache
def observe_once(setting):
    """By stage: the database, and all that each observer can get."""
    return {
        stage: (database, {name: list(all_replies(users[name])) for name in OBSERVERS})
        for stage, users, database in stages(SETTINGS[setting])
    }


def first_learnt(setting, changes, observers=(ALDER, CEDAR), is_in_chain=False, public="(?!)"):
    """For each observer who ever sees a difference, the first stage at which it does."""

    def seen(replies, stage):
        # A secret in a salted event changes later hashes and signatures, which tell nothing of it.
        noise = HASHES if is_in_chain and stage != STAGES[0] else "(?!)"
        return ((path, re.sub(f"{noise}|{public}", "", text)) for path, text in replies)

    usual, learnt = observe_once(setting), {}
    for stage, users, database in stages(SETTINGS[setting] | changes):
        usual_database, usual_replies = usual[stage]
        if database == usual_database:  # Replies follow from the database alone.
            continue
        for name in set(observers) - set(learnt):
            both = seen(all_replies(users[name]), stage), seen(usual_replies[name], stage)
            if any(itertools.starmap(operator.ne, itertools.zip_longest(*both))):
                learnt[name] = stage
    return learnt


SETTINGS = {
    "values and overlap": {},
    "sizes, levels and escrow": {
        "sizes": "survey,7",
        "declines level": "0.2",
        "birch level": "0.2",
        "declines replies": [False],
        "escrow": True,
    },
}
BY_VALUE, BY_VOLUME = SETTINGS
FROM_THE_START = {ALDER: "started", CEDAR: "started"}
IN_THE_RECORD = {ALDER: "ended", CEDAR: "ended"}
NEVER_SHOWN = {
    "declines adds": "secret",
    "declines values": "77",
    "declines note": "We are for sale",
    "declines received": "imaging",
    "birch note": "Reluctantly",
    "birch email": "boss@birch.test",
    "birch first listed": "secret",
    "birch is told": "We doubt your scans",
}


OF_A_SIZE = {"declines holds": "secret", "sizes": "secret,0.125"}
SECRETS_IN_THE_CHAIN = [
    (BY_VALUE, "birch holds", "x-rays 東京", FROM_THE_START),
    (BY_VALUE, "birch values", "2.5", FROM_THE_START),
    (BY_VOLUME, "birch level", "0.3", {CEDAR: "enrolling", ALDER: "ended"}),
    (BY_VALUE, "birch drafts", "accept", IN_THE_RECORD),
    (BY_VALUE, "birch answers", "reject", IN_THE_RECORD),
    (BY_VALUE, "birch refuses", DECLINES, IN_THE_RECORD),
    (BY_VALUE, "birch confirms", 1, {ALDER: "both places", CEDAR: "both places"}),
]
OTHER_SECRETS = [
    (BY_VOLUME, "declines level", "0.01", {ALDER: "enrolling"}),
    (BY_VOLUME, "birch level", "0.3", {CEDAR: "enrolling", ALDER: "started"}),  # By fingerprint.
    (BY_VALUE, "birch place", "Shelf 2", {ALDER: "both places"}),
    (BY_VALUE, "birch problem", "Unreadable", {ALDER: "both places"}),
]


@pytest.mark.parametrize(
    ("setting", "changes"),
    [
        (BY_VALUE, NEVER_SHOWN | {"declines holds": "secret 東京"}),
        (BY_VALUE, {"declines holds": "assay"}),
        (BY_VOLUME, OF_A_SIZE | {"declines replies": [], "birch place": "Shelf 2"}),
    ],
    ids=["lists and notes", "an overlap", "a size, silence for a decline, an unapproved place"],
)
def test_secrets_that_nobody_learns(setting, changes):
    assert first_learnt(setting, changes, OBSERVERS) == {}


@pytest.mark.parametrize(("setting", "secret", "value", "learnt"), SECRETS_IN_THE_CHAIN)
def test_which_participant_learns_a_secret_in_the_chain_and_when(setting, secret, value, learnt):
    assert first_learnt(setting, {secret: value}, is_in_chain=True) == learnt


@pytest.mark.parametrize(("setting", "secret", "value", "learnt"), OTHER_SECRETS)
def test_which_participant_learns_another_secret_and_when(setting, secret, value, learnt):
    assert first_learnt(setting, {secret: value}) == learnt


@pytest.mark.parametrize("setting", SETTINGS)
def test_a_member_that_stays_out_learns_none_of_these_secrets(setting):
    cases = SECRETS_IN_THE_CHAIN + OTHER_SECRETS
    changes = {secret: value for used_in, secret, value, _ in cases if used_in == setting}
    assert first_learnt(setting, changes, [SILENT]) == {}


def test_only_participants_learn_who_takes_part():
    # One more participant can mean one more round, and its join changes the later hashes.
    changes, public = {"declines replies": [True, True]}, f"{HOW_IT_ENDED}|{HASHES}"
    assert first_learnt(BY_VALUE, changes, OBSERVERS, public=public) == FROM_THE_START


def test_the_comparison_notices_a_leak(monkeypatch):
    def leaking(consortium, member):
        """Add the note of the member that declines, if it is not the usual one."""
        [row] = consortium.select(schema.members, member=3)
        found = overview(consortium, member)
        return replace(found, note=row.note) if "for sale" in row.note else found

    overview = member_overview.overview
    monkeypatch.setattr(member_overview, "overview", leaking)
    learnt = first_learnt(BY_VALUE, {"declines note": "We are for sale"}, OBSERVERS)
    assert learnt == dict.fromkeys(OBSERVERS, "enrolling")


def test_the_manual_has_the_table_that_members_are_shown():
    template = ROOT / "src/clearswap/web/templates/enrolment/who-learns-what.html"
    page = template.read_text(encoding="utf-8")
    rows = re.findall('<th scope="row">(.*?)</th><td>(.*?)</td>', page)
    manual = (ROOT / "docs" / "member.md").read_text(encoding="utf-8")
    assert len(rows) == 14
    assert [what for what, who in rows if f"| {what} | {who} |" not in manual] == []
