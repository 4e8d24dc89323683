"""Contacts, in the shapes in which address books export them."""

import pytest

import clearswap as cs
from clearswap.files import ReadOptions
from clearswap.files.formats.document import Document
from clearswap.files.tables.contacts import read_contacts
from clearswap.files.tables.email_addresses import emails_in
from clearswap.model.errors import collect_warnings
from tests.support import trio, upload

A1, A2, B = "legal@alder.test", "data@alder.test", "desk@birch.test"
EXPECTED = [("Alder", A1), ("Alder", A2), ("Birch", B), ("Cedar", None)]
GOOGLE = f"""\
First Name,Last Name,Organization Name,Organization Title,Notes,Labels,\
E-mail 1 - Label,E-mail 1 - Value,E-mail 2 - Label,E-mail 2 - Value,Phone 1 - Value
Legal,Desk,Alder,Counsel,Met at the fair,* myContacts ::: Pool,* Work,{A1} ::: {A2},,,1 ::: 2
Front,Desk,Birch,Clerk,,* myContacts,,,Work,{B},
Post,Room,Cedar,,,* myContacts,,,,,3
"""
OLDER_GOOGLE = f"""\
Name,Given Name,E-mail 1 - Type,E-mail 1 - Value,Organization 1 - Name
Legal Desk,Legal,* Work,{A1} ::: {A2},Alder
Front Desk,Front,* Work,{B},Birch
Post Room,Post,,,Cedar
"""
OUTLOOK = f"""\
"First Name","Company","Company Main Phone","E-mail Address","E-mail Type",\
"E-mail Display Name","E-mail 2 Address","E-mail 2 Display Name","E-mail 3 Address"
"Legal","Alder","1","{A1}","SMTP","Desk, Legal ({A1})","{A2}","Data ({A2})",""
"Front","Birch","","{B}","SMTP","Front Desk ({B})","","",""
"Post","Cedar","","","","","","",""
"""
GERMAN = f"""\
Ansprechpartner für den Tausch
Firma;Name;Straße;Elektronische Post
Alder;Rechtsabteilung;Weg 1;{A1}
Alder;Datenbüro;Weg 1;{A2}
Birch;Empfang;Weg 2;{B}
Cedar;Poststelle;Weg 3;
"""
TWO_COLUMNS = f"Kunde,Work email\nAlder,{A1} {A2}\nBirch,{B}\nCedar,\n"
NO_HEADER = f"Alder,{A1}\nAlder,{A2}\nBirch,{B}\nCedar,\n"


def read(text, member_column=None, has_holdings=True, **options):
    members = trio().members if has_holdings else None
    return read_contacts(Document(upload(text)), members, ReadOptions(**options), member_column)


@pytest.mark.parametrize(
    "text", [GOOGLE, OLDER_GOOGLE, OUTLOOK, GERMAN, TWO_COLUMNS, NO_HEADER], ids=range(6)
)
def test_an_export_is_read_as_it_is(text):
    contacts, report = read(text)
    assert contacts == EXPECTED
    assert report.warnings == []


@pytest.mark.parametrize(
    ("text", "column"),
    [
        (GOOGLE, "organization name"),
        (OUTLOOK, None),
        (GERMAN, "A"),
        (TWO_COLUMNS, None),
        (NO_HEADER, None),
    ],
    ids=range(5),
)
def test_contacts_can_name_the_members_too(text, column):
    assert read(text, column, has_holdings=False)[0] == EXPECTED


def test_an_unclear_member_column_is_asked_for():
    with pytest.raises(cs.InputError, match=r'contacts_member_column.*"Firma" and "Ort"'):
        read(f"Firma,Ort,Post\nAlder,Ulm,{A1}", has_holdings=False)


def test_a_member_column_that_was_chosen_against_a_title_is_named():
    [notice] = read(GERMAN)[1].notices
    assert 'the members were read from the column "Firma"' in notice


def test_members_that_may_be_people_get_a_warning():
    with collect_warnings() as warnings:
        read(GERMAN, has_holdings=False)
    assert 'the members were read from the column "Name"' in warnings[0]


def test_beside_a_column_titled_email_no_other_address_gets_a_link():
    contacts, report = read(f"member,email,former contact\nAlder,{A1},{A2}")
    assert contacts == [("Alder", A1)]
    assert '"former contact" was not used' in report.warnings[0]


def test_a_column_of_addresses_can_be_ignored():
    text = f"Firma,Work email,Home email\nAlder,{A1},{A2}"
    assert read(text, ignore_column="Home email")[0] == [("Alder", A1)]


def test_an_address_in_a_note_gets_no_link():
    contacts, _ = read(f"Firma,Post,Notiz\nAlder,{A1},Nicht an {A2} schreiben")
    assert contacts == [("Alder", A1)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"Firma,Work email\nAlder,a.x.test\nBirch,{B}", r'cell B2.*"a.x.test" is not an email'),
        (f"Firma,Mail 1 - Value,Mail 2 - Value\nAlder,{A1},a@", r'cell C2.*"a@" is not an email'),
        (f"member,email,parent\nAldr,{A1},Birch", 'there is no member "Aldr"'),
        (f"Firma,Post\nAldr,{A1}", 'there is no member "Aldr"'),
        (f"Firma,Post\nAlder,{A1}\n,{B}", r"cell A3.*this contact has no member"),
        (f"Alder,a.x.test\nBirch,{B}", r'cell B1.*"a.x.test" is not an email'),
    ],
)
def test_a_bad_row_is_an_error(text, message):
    with pytest.raises(cs.InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        "a@x.test ::: b@x.test",
        "a@x.test\nb@x.test;",
        '"Desk; Legal" <a@x.test>, "b@x.test" <b@x.test>',
        "Desk, Legal, Dr. <a@x.test>; Acme.com desk <b@x.test>",
        "Desk, Legal (a@x.test), b@x.test (data, acme.com)",
        "St.John, Legal <a@x.test>, b@x.test",
        "Legal <a@x.test> Data <b@x.test>",
    ],
)
def test_names_and_comments_may_stand_beside_addresses(text):
    assert emails_in(text) == ["a@x.test", "b@x.test"]


@pytest.mark.parametrize(
    "text",
    [
        "a@x.test ::: b.x.test",
        "bob, a@x.test",
        "Legal <a@x.test>; Data <b.x.test>",
        "Legal <a@x.test>, b.x.test",
        "b.x.test, Legal <a@x.test>",
        "Data (b.x.test), Legal (a@x.test)",
        "a@x.test (legal) b.x.test",
        "a@x.test (legal); b at x",
    ],
)
def test_a_malformed_address_beside_a_good_one_is_an_error(text):
    with pytest.raises(cs.InputError, match="is not an email address"):
        emails_in(text)


def test_an_address_that_serves_two_members_gets_a_warning():
    _, report = read(f"member,email\nAlder,{A1}\nalder,{A1}\nBirch,{A1.upper()}\nBirch,{B}")
    [warning] = report.warnings
    assert f'{A1} is a contact of "Alder" and "Birch"' in warning


def test_addresses_under_another_title_get_no_access_beside_a_column_about_mail():
    text = "member,Work email,Account manager\nAlder,legal@alder.example,sales@planner.example\n"
    contacts, report = read_contacts(Document(upload(text)), None, ReadOptions())
    assert [contact.email for contact in contacts] == ["legal@alder.example"]
    assert '"Account manager" was not used' in report.warnings[0]
