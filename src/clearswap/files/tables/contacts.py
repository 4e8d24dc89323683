"""Read the table of contacts, and check their email addresses."""

import re
from typing import NamedTuple

import idna

from clearswap.files import titles
from clearswap.files.formats.delimited import csv_field
from clearswap.files.formats.document import Document
from clearswap.files.rows import filled_columns
from clearswap.files.source import Upload
from clearswap.files.tables.list_tables import ListTable, find_columns
from clearswap.files.tables.options import ReadOptions, for_other_tables
from clearswap.files.tables.read_report import ColumnHeuristic, ReadReport
from clearswap.files.tables.sheets import read_table
from clearswap.model import InputError
from clearswap.model.errors import located
from clearswap.model.formatting import quote
from clearswap.model.names import Names, clean_name

_EMAIL = frozenset({"email", "emailaddress", "mail", "mailaddress", "contactemail"})
_ATOM, _LABEL = r"[A-Za-z0-9!#$%&'*+/=?^_`{|}~-]+", r"[a-z0-9]([a-z0-9-]*[a-z0-9])?"
_ADDRESS = re.compile(rf"(?!.*=\?){_ATOM}(\.{_ATOM})*@{_LABEL}(\.{_LABEL})*")
_MAX_ADDRESS_LENGTH = 254
_MORE_ADDRESSES = ColumnHeuristic(
    lambda column: column.share(lambda text: "@" in text) > 0.5,
    "more addresses",
    lambda _: "give each a row",
)


class Contact(NamedTuple):
    """A person who acts for a member. If `email` is None, the row only names the member."""

    member: str
    email: str | None


def read_contacts(
    document: Document, members: Names | None, options: ReadOptions
) -> tuple[list[Contact], ReadReport]:
    """Read the columns `member` and `email`. If `members` is given, other names are errors."""

    def parse(report: ReadReport) -> list[Contact]:
        list_table, table, contacts = _find_list(report), report.table, []
        for number in report.rows:
            member, text = list_table.text(number, "member"), list_table.text(number, "email")
            with located(table.location(number, list_table.columns["member"])):
                member = clean_name(member) if members is None else members[members.find(member)]
            with located(table.location(number, list_table.columns["email"])):
                emails = emails_in(text)
            contacts += [Contact(member, email) for email in emails] or [Contact(member, None)]
        if members is None and not contacts:
            raise InputError(f"{table.title}: no member is listed; add a row for each")
        report.close([_MORE_ADDRESSES])
        return contacts

    return read_table(document, "contacts", for_other_tables(options), parse)


def parse_email(text: str) -> str:
    """Check one email address, and return it in a form that is safe in a mail header.

    >>> parse_email(" mailto:Legal@Müller.test ")
    'Legal@xn--mller-kva.test'
    """
    local, _, domain = text.strip().removeprefix("mailto:").rpartition("@")
    try:
        # Python's own codec follows IDNA 2003, which turns straße into strasse: another domain.
        encoded = domain.encode("idna") if domain.isascii() else idna.encode(domain, uts46=True)
        address = f"{local}@{encoded.decode().lower()}"
    except UnicodeError:
        address = ""
    if len(address) > _MAX_ADDRESS_LENGTH or not _ADDRESS.fullmatch(address):
        raise InputError(f"{quote(text)} is not an email address; write it as legal@example.org")
    return address


def emails_in(text: str) -> list[str]:
    """Return the addresses in a cell, which may have been pasted from a mail program.

    >>> emails_in('"Desk, Legal" <a@x.test>; b@x.test')
    ['a@x.test', 'b@x.test']
    """
    words = [word for word in re.split(r"[\s,;<>()]+", text) if word]
    has_names = "<" in text or "(" in text
    addresses = [word for word in words if "@" in word] if has_names else words
    return [parse_email(word) for word in addresses or words]


def empty_holdings(name: str, contacts: list[Contact]) -> Upload:
    """Make a table of holdings that lists the contacts' members without any goods."""
    rows = (f"{csv_field(member)},\n" for member in dict.fromkeys(c.member for c in contacts))
    return Upload(name, ("member,good\n" + "".join(rows)).encode("utf-8-sig"))


def _find_list(report: ReadReport) -> ListTable:
    for names in (titles.MEMBER, titles.LIKELY_MEMBER - {"name"}, frozenset({"name"})):
        if found := find_columns(report, {"member": names, "email": _EMAIL}, ("member", "email")):
            header, columns = found
            return ListTable.start(report, header, True, columns)
    first, row = report.table.head()[0]
    if len(filled_columns(row)) == 2:
        member, email = filled_columns(row)
        if "@" in row[email]:
            return ListTable.start(report, first, False, {"member": member, "email": email})
    raise report.table.no_header_error("these are not contacts; title the columns member and email")
