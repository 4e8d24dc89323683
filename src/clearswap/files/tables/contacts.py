"""Read the table of contacts, which may be an export from an address book."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from clearswap.files import titles
from clearswap.files.formats.delimited import csv_field
from clearswap.files.formats.document import Document
from clearswap.files.formats.table import column_letters
from clearswap.files.rows import Row, cell, filled_columns
from clearswap.files.source import Upload
from clearswap.files.tables.email_addresses import emails_in
from clearswap.files.tables.holdings.layout import named_column
from clearswap.files.tables.list_tables import ListTable, is_member, not_ignored
from clearswap.files.tables.options import ReadOptions, for_other_tables
from clearswap.files.tables.read_report import ColumnHeuristic, ReadReport, UnusedColumn
from clearswap.files.tables.sheets import read_table
from clearswap.model import InputError
from clearswap.model.errors import located, setting, warn
from clearswap.model.formatting import listed, quote
from clearswap.model.names import Names, clean_name

_EMAIL = frozenset({"email", "emailaddress", "mail", "mailaddress", "contactemail"})
_MEMBER_TITLES = titles.MEMBER, titles.LIKELY_MEMBER - {"name"}, frozenset({"name"})
"""The titles of the member's column, from the most telling to the least."""
_Columns = dict[int, list[str]]
"""The filled cells of each column, below the header."""


class Contact(NamedTuple):
    """A person who acts for a member. If `email` is None, the row only names the member."""

    member: str
    email: str | None


def read_contacts(
    document: Document,
    members: Names | None,
    options: ReadOptions,
    member_column: str | None = None,
) -> tuple[list[Contact], ReadReport]:
    """Read the members and their addresses. If `members` is given, other names are errors.

    `member_column` names the member's column by its title, letter or number.
    """

    def parse(report: ReadReport) -> list[Contact]:
        table, contacts = report.table, []
        names, addresses = _find_columns(report, members, member_column)
        blank = [n for n in report.rows if not any(table.text(n, c) for c in (names, *addresses))]
        report.leave_out_rows("no member and no address", blank)
        for number in report.rows:
            member, emails = table.text(number, names), []
            with located(table.location(number, names)):
                if not member:
                    raise InputError("this contact has no member; name one, or delete the row")
                member = clean_name(member) if members is None else members[members.find(member)]
            for column in addresses:
                with located(table.location(number, column)):
                    emails += emails_in(table.text(number, column))
            contacts += [Contact(member, email) for email in dict.fromkeys(emails)]
            if not emails:
                contacts.append(Contact(member, None))
        if members is None and not contacts:
            raise InputError(f"{table.title}: no member is listed; add a row for each")
        report.close([_more_addresses(contacts)])
        for warning in shared_address_warnings(contacts, options.case_sensitive):
            report.warn(warning)
        return contacts

    contacts, report = read_table(document, "contacts", for_other_tables(options), parse)
    title = report.title(report.used_columns["member"][0])
    is_guess = members is None and not member_column and report.left_out_columns
    if is_guess and titles.title_matches(title, _MEMBER_TITLES[-1]):
        warn(
            f"{report.table.title}: the members were read from the column {quote(title)}; if it "
            f"names people, give {setting('contacts_member_column')}"
        )
    return contacts, report


def shared_address_warnings(contacts: Sequence[Contact], case_sensitive: bool = True) -> list[str]:
    """Return a warning for each address that serves several members."""
    served: dict[str, dict[str, str]] = {}
    for member, email in contacts:
        if email:
            key = member if case_sensitive else member.casefold()
            served.setdefault(email.casefold(), {}).setdefault(key, member)
    return [
        f"the address {email} is a contact of {listed([*map(quote, names.values())])}, so its "
        "owner can see and answer for each; if that is not meant, give each its own address"
        for email, names in served.items()
        if len(names) > 1
    ]


def empty_holdings(name: str, contacts: list[Contact]) -> Upload:
    """Make a table of holdings that lists the contacts' members without any goods."""
    rows = (f"{csv_field(member)},\n" for member in dict.fromkeys(c.member for c in contacts))
    return Upload(name, ("member,good\n" + "".join(rows)).encode("utf-8-sig"))


def _find_columns(
    report: ReadReport, members: Names | None, member_column: str | None
) -> tuple[int, list[int]]:
    """Start the report, and return the member's column and the columns of addresses."""
    table, header = report.table, _find_header(report, members)
    first = table.head()[0][0] if header is None else header
    heading = {} if header is None else _filled_cells(table.rows[header])
    columns: _Columns = {column: [] for column in filled_columns(table.rows[first])}
    for number in table.rows_from(first if header is None else header + 1):
        for column, text in _filled_cells(table.rows[number]).items():
            columns.setdefault(column, []).append(text)

    def usable(candidates: list[int]) -> list[int]:
        return candidates if header is None else not_ignored(report, header, candidates)

    names = named_column(report, first, member_column) if member_column else None
    addresses = _address_columns({c: texts for c, texts in columns.items() if c != names}, heading)
    if not addresses:
        raise table.no_header_error("no column has email addresses; add one titled email")
    if names is None:
        others = usable([c for c in filled_columns(table.rows[first]) if c not in addresses])
        names = _member_column(report, {c: columns[c] for c in others}, heading, members)
    addresses = usable(addresses)
    ListTable.start(report, first, header is not None, {"member": names, "email": addresses[0]})
    report.use("email", *addresses[1:])
    return names, addresses


def _filled_cells(row: Row) -> dict[int, str]:
    return {column: cell(row, column) for column in filled_columns(row)}


def _find_header(report: ReadReport, members: Names | None) -> int | None:
    """Return the first row that has a title above the addresses, or None if there is none."""
    rows = {number: _filled_cells(row) for number, row in report.table.head()}
    rows = {number: cells for number, cells in rows.items() if len(cells) > 1}
    for number, cells in rows.items():
        if any(_is_email_title(text) for text in cells.values()) and any(
            titles.title_matches(text, words) for text in cells.values() for words in _MEMBER_TITLES
        ):
            return number
    with_address = {c for cells in rows.values() for c, text in cells.items() if "@" in text}
    for number, cells in rows.items():
        texts = cells.values()
        if any("@" in text or (members is not None and is_member(members, text)) for text in texts):
            return None
        if with_address <= cells.keys() or any("mail" in text.casefold() for text in texts):
            return number
    return None


def _is_email_title(title: str) -> bool:
    """Whether a title is "email" or the like, with or without a number as in "E-mail 2 Address"."""
    return titles.title_matches(re.sub(r"\d", "", title), _EMAIL)


def _address_columns(columns: _Columns, heading: dict[int, str]) -> list[int]:
    """Return the columns titled as addresses or, if there are none, those that hold addresses."""
    if titled := [column for column in columns if _is_email_title(heading.get(column, ""))]:
        return titled
    about_mail = [column for column in columns if "mail" in heading.get(column, "").casefold()]
    if any("@" in text for column in about_mail for text in columns[column]):
        # A column such as "Entered by" may have the addresses of people outside the member.
        columns = {column: columns[column] for column in about_mail}
    found: list[int] = []
    known: set[str] = set()
    for column, texts in sorted(columns.items()):
        parsed = list(map(_addresses_if_valid, texts))
        new = {email for emails in parsed if emails for email in emails} - known
        is_malformed = any("@" in t and not each for t, each in zip(texts, parsed, strict=True))
        is_mostly_addresses = 2 * sum(map(bool, parsed)) >= len(texts)
        # Outlook repeats the addresses in a column of display names, which adds nothing new.
        if (new and is_mostly_addresses) or (column in about_mail and (new or is_malformed)):
            found.append(column)
            known |= new
    with_at_sign = [c for c, texts in columns.items() if any("@" in text for text in texts)]
    return found or about_mail[:1] or with_at_sign[:1]


def _addresses_if_valid(text: str) -> list[str]:
    try:
        return emails_in(text) if "@" in text else []
    except InputError:
        return []


def _member_column(
    report: ReadReport, columns: _Columns, heading: dict[int, str], members: Names | None
) -> int:
    """Choose the member's column by its title, and by whether it holds the members' names."""

    def best_titled(among: list[int], ranks: Sequence[frozenset[str]]) -> list[int]:
        matches = ([c for c in among if titles.title_matches(heading.get(c, ""), w)] for w in ranks)
        return next(filter(None, matches), among)

    def label(column: int) -> str:
        return quote(heading.get(column, column_letters(column)))

    filled = [column for column in columns if columns[column]] or list(columns)
    if not filled:
        raise report.table.error("no column names the members; add one titled member")
    # A plain title outranks the content, so that a misspelt name is an error.
    found = best_titled(filled, _MEMBER_TITLES[:1])
    by_title = best_titled(found, _MEMBER_TITLES)
    if members is not None:
        found = [c for c in found if any(is_member(members, t) for t in set(columns[c]))] or found
    found = best_titled(found, _MEMBER_TITLES)
    if len(found) > 1:
        raise report.table.error(
            "it is not clear which column names the members; title it member, or give "
            f"{setting('contacts_member_column')} with one of {listed([*map(label, filled)], 20)}"
        )
    if found[0] not in by_title:
        report.notices.append(
            f"{report.table.title}: the members were read from the column {label(found[0])}, which "
            f"has their names; if that is wrong, give {setting('contacts_member_column')}"
        )
    return found[0]


def _more_addresses(contacts: list[Contact]) -> ColumnHeuristic:
    """The heuristic for an unused column with addresses that were not read elsewhere."""
    read = {contact.email for contact in contacts}

    def applies(column: UnusedColumn) -> bool:
        texts = [text for text in column.texts if "@" in text]
        is_repeated = all(read.issuperset(_addresses_if_valid(text) or [text]) for text in texts)
        return column.share(lambda text: "@" in text) > 0.5 and not is_repeated

    return ColumnHeuristic(
        applies, "more addresses", lambda _: "title each column of addresses email"
    )
