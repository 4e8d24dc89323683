"""Whom each sign-in link signs in, and which links end when."""

import pytest

from clearswap.consortium import drafts, invitations, tokens
from clearswap.consortium.errors import NotFoundError
from clearswap.consortium.invitations import existing_links, invite, remove_contact
from clearswap.consortium.storage import schema
from tests.consortium import five_members as five
from tests.consortium.five_members import CONTACTS, NAMES, SITE
from tests.consortium.support import BIRCH, advance_clock, only_sqlite, stored_rows

pytestmark = only_sqlite


@pytest.fixture
def do(store):
    return five.draft(store)


def locked_out(store, invitations):
    """The member and contact of each invitation that no longer signs in."""
    return [(i.member, i.person) for i in invitations if not tokens.identify(store, i.token, "")]


def test_each_link_signs_in_the_contact_that_it_is_listed_for(do, store):
    invitations = do(invite, site=SITE)
    assert [(each.member, each.person) for each in invitations] == CONTACTS
    for each in invitations:
        assert each.name == NAMES[each.member]
        assert each.email == five.address(each.member, each.person)
        identity = tokens.identify(store, each.link.partition("#")[2], "")
        assert identity == tokens.Identity(1, each.member, each.person)


@pytest.mark.parametrize(
    ("operation", "options"),
    [
        (invitations.revoke, {}),
        (invitations.invite, {}),
        (invitations.invite_by_mail, {"site": SITE}),
    ],
)
def test_revoking_or_replacing_links_ends_those_links_alone(do, store, operation, options):
    invitations = do(invite)
    do(operation, BIRCH, 2, **options)
    assert locked_out(store, invitations) == [(BIRCH, 2)]
    do(operation, BIRCH, **options)
    assert locked_out(store, invitations) == [(BIRCH, 1), (BIRCH, 2)]


def test_a_removed_contact_loses_the_link_and_gets_no_new_one(do, store):
    invitations = do(invite)
    do(remove_contact, BIRCH, 1)
    assert locked_out(store, invitations) == [(BIRCH, 1)]
    assert [each.person for each in do(invite, BIRCH)] == [2]
    with pytest.raises(NotFoundError):
        do(invite, BIRCH, 1)


def test_contacts_stay_with_their_member_when_new_tables_renumber_the_members(do):
    holdings = {name: goods for name, goods in five.HOLDINGS.items() if name != "Alder"}
    do(drafts.revise, five.instance(holdings))
    owners = {each.email: each.name for each in do(invitations.invite)}
    assert owners == {five.address(i, n): NAMES[i] for i, n in CONTACTS if NAMES[i] in holdings}


def test_the_planners_link_expires(store, monkeypatch):
    token = tokens.issue_for_planner(store)
    advance_clock(monkeypatch, days=tokens.PLANNER_TOKEN_DAYS - 1)
    assert tokens.identify(store, token, "") is not None
    advance_clock(monkeypatch, days=2)
    assert tokens.identify(store, token, "") is None


def test_links_are_shown_again_only_for_the_secret_that_made_them(do):
    invitations = do(invite, site=SITE, secret="one")
    assert do(existing_links, SITE, "one") == invitations
    assert do(existing_links, SITE, "another") == []
    assert do(existing_links, SITE, "") == []


@pytest.mark.parametrize("secret", ["", "a secret"])
def test_the_database_holds_no_token(do, store, secret):
    invitations = do(invite, secret=secret)
    rows = stored_rows(store)
    assert len(rows[schema.tokens.name]) == len(CONTACTS)
    assert [each for each in invitations if each.token in str(rows)] == []
