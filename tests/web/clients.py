"""The web service in this process, with an HTTP client for the planner and for each member."""

import html
import re
import sqlite3
from contextlib import closing
from itertools import permutations

from fastapi.testclient import TestClient

from clearswap.consortium.tokens import issue_for_planner
from clearswap.web.app import create_app
from tests.web.servers import bearer

GOODS = {
    "Alder": ["assay", "atlas"],
    "Birch": ["biopsy", "budget"],
    "Cedar": ["census", "cohort"],
    "Dogwood": ["diary"],
}
MEMBERS = list(GOODS)
PARTICIPANTS = MEMBERS[:3]
PAIRS = list(permutations(PARTICIPANTS, 2))
NUMBER = {name: number for number, name in enumerate(MEMBERS)}
HOLDINGS = "member,good\n" + "".join(f"{m},{good}\n" for m in MEMBERS for good in GOODS[m])


def partners_of(member):
    return [name for name in PARTICIPANTS if name != member]


def hidden_fields(page):
    found = re.findall('<input type="hidden" name="(.*?)" value="(.*?)"', page)
    return {name: html.unescape(value) for name, value in found}


class Client(TestClient):
    """Signed in to both the API and the pages. Its own methods expect success."""

    def __init__(self, app, token):
        cookies = {"clearswap": token}
        super().__init__(app, headers=bearer(token), cookies=cookies, follow_redirects=False)
        self.token = token

    def read(self, path):
        return self.get(path).raise_for_status().json()

    def page(self, path):
        return self.get(path).raise_for_status().text

    def change(self, path, body=None):
        return self.post(path, json=body).raise_for_status()

    def submit(self, path, fields=None, files=None, status=303):
        """Send a page's form, with its CSRF token."""
        csrf = hidden_fields(self.get("/missing").text)["csrf"]
        reply = self.post(path, data={"csrf": csrf} | (fields or {}), files=files)
        assert reply.status_code == status, reply.text
        return reply

    def confirm(self, path):
        """Open a confirmation page, and press its button."""
        return self.submit(path, hidden_fields(self.page(path)))


class Service:
    def __init__(self, store, database_path, app=None):
        self.app, self.database_path = app or create_app(store), database_path
        self.planner = Client(self.app, issue_for_planner(store))

    def invite(self, holdings=HOLDINGS, files=None, **fields):
        """Upload a consortium through the planner's page, and invite its members."""
        tables = {"holdings": holdings} | (files or {})
        defaults = {"name": "Pool", "own_lists": True}
        if "competition_file" not in tables:
            defaults["competition"] = "0.1"
        uploads = {field: (f"{field}.csv", text) for field, text in tables.items()}
        reply = self.planner.submit("/consortia", defaults | fields, uploads)
        return Consortium(self, reply.headers["location"])

    def stores(self, text):
        """Whether any row of any table has this text in it, uncompressed."""
        with closing(sqlite3.connect(self.database_path)) as database:
            tables = database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
            rows = [database.execute(f'SELECT * FROM "{t}"').fetchall() for (t,) in list(tables)]
        return text in str(rows)


class Consortium:
    """One consortium in the service. Index it by a member's name for that member's client."""

    def __init__(self, service, path):
        self.planner, self.path, self.api = service.planner, path, f"/api{path}"
        links = self.planner.change(f"{self.api}/invitations").json()
        self.members = {link["name"]: Client(service.app, link["token"]) for link in links}

    def __getitem__(self, member):
        return self.members[member]

    def join(self, *members):
        for member in members:
            self[member].change("/api/me/enrolment", {"joins": True})

    def start(self):
        """The participants join, Dogwood declines, and round 1 opens."""
        self.join(*PARTICIPANTS)
        self["Dogwood"].change("/api/me/enrolment", {"joins": False})
        self.planner.change(f"{self.api}/start")

    def answer(self, member, round=1, **body):
        self[member].change(f"/api/me/rounds/{round}/answers", body)

    def accept_all(self):
        for member in PARTICIPANTS:
            self.answer(member, everything="accept", submit=True)

    def correct_list(self, member, *entries):
        self[member].change("/api/me/list/corrections", entries)

    def enter_place(self, member, partner, where, **more):
        self[member].change(f"/api/me/handovers/{NUMBER[partner]}", {"where": where} | more)

    def report_problem(self, member, partner, text):
        self[member].change(f"/api/me/handovers/{NUMBER[partner]}/problem", {"text": text})

    def tick(self, member, partner, step, goods=None):
        body = {"partner": NUMBER[partner], "step": step, "goods": goods}
        self[member].change("/api/me/deliveries", body)

    def handover(self, member, partner):
        found = self[member].read("/api/me/handovers")
        return next(each for each in found if each["partner_name"] == partner)
