"""Read all that a planner brings to a consortium: her tables, and the members' contacts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from clearswap.consortium.enrolling.own_lists import Preview
from clearswap.files import ReadOptions
from clearswap.files.formats.document import Document
from clearswap.files.source import Source
from clearswap.files.tables import inspection
from clearswap.files.tables.contacts import Contact, empty_holdings, read_contacts
from clearswap.files.tables.inspection import preview_of
from clearswap.files.tables.instances import Tables
from clearswap.files.tables.read_report import issue_warnings
from clearswap.files.tables.sheets import has_filled_sheet
from clearswap.model import InputError
from clearswap.model.errors import setting
from clearswap.model.formatting import counted


@dataclass(frozen=True)
class Intake:
    """What comes with an instance that was read from files."""

    preview: Preview = ()
    contacts: Sequence[Contact] = ()
    is_overlap: bool = False
    """Whether the levels follow from the holdings, and so from members' own lists."""


NO_INTAKE = Intake()
_NOT_OF_HOLDINGS = "Members", "Merged spellings", "Alike, not merged", "Barred pairs", "Warning"


def read_intake(
    holdings: Source | None,
    contacts: Source | None,
    options: ReadOptions,
    read: Callable[[Source], Tables],
) -> tuple[Tables, Intake]:
    """`read` reads the tables, given their holdings. Without any, the contacts name the members."""
    document = None if contacts is None else Document(contacts, options.encoding)
    if holdings is not None:
        tables = read(holdings)
    elif document is not None:
        tables = read(empty_holdings(document.name, read_contacts(document, None, options)[0]))
    else:
        raise InputError(
            "the holdings are missing; give them or, if members will bring their own lists, give "
            f"{setting('contacts')}"
        )
    if document is None and has_filled_sheet(tables.document, "contacts"):
        document = tables.document
    if document is None:
        return tables, Intake(preview_of(tables), (), tables.is_overlap)
    found, report = read_contacts(document, tables.instance.members, options)
    issue_warnings([report])
    tables.holdings.reports[0].count_as_read([report])
    tables = replace(tables, other_reports=[*tables.other_reports, report])
    preview = preview_of(tables)
    if holdings is None:
        preview = [fact for fact in preview if fact[0] in _NOT_OF_HOLDINGS]
        preview += inspection.facts_of_tables(tables.other_reports)
    addresses = {contact for contact in found if contact.email}
    reached = counted(len({contact.member for contact in addresses}), "member")
    preview.append(("Email addresses", f"{len(addresses):,}, for {reached}"))
    return tables, Intake(preview, found, tables.is_overlap)
