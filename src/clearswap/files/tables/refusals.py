"""Read lists of standing refusals."""

from clearswap.files import titles
from clearswap.files.formats.document import Document
from clearswap.files.source import Source
from clearswap.files.tables import suspicions
from clearswap.files.tables.account import Account, Suspicion, UnusedColumn, report
from clearswap.files.tables.listing import Listing, find_columns
from clearswap.files.tables.options import ReadOptions, for_other_tables
from clearswap.files.tables.sheets import read_table
from clearswap.model import Instance, Refusal
from clearswap.model.errors import located

_FIELDS = {
    "member": titles.MEMBER,
    "rule": frozenset({"rule", "refusal"}),
    "subject": frozenset({"subject"}),
}


def read_refusals(source: Source, instance: Instance, encoding: str | None = None) -> list[Refusal]:
    r"""Read standing refusals from the columns `member`, `rule` and `subject`.

    Args:
        source: A path, `-` for standard input, or an `Upload`.
        instance: The instance that the names belong to.
        encoding: The encoding of a text file that has no byte-order mark.

    Returns:
        The refusals, in the instance's own spelling.

    Raises:
        InputError: A column is missing, or a rule or a name is unknown.

    >>> import clearswap as cs
    >>> pool = cs.Instance.from_holdings({"Alder": ["assay"], "Birch": ["imaging"]}, 0.1)
    >>> table = b"member,rule,subject\nalder,never give,assay"
    >>> print(*cs.read_refusals(cs.Upload("refusals.csv", table), pool))
    Alder never gives assay
    """

    return read_refusals_file(source, instance, ReadOptions(encoding=encoding))[0]


def read_refusals_file(
    source: Source, instance: Instance, options: ReadOptions
) -> tuple[list[Refusal], Account]:
    """The same under any options, and the account of the table."""

    def has_subjects(column: UnusedColumn) -> bool:
        names = {name.casefold() for name in (*instance.members, *instance.goods)}
        is_named = column.share(lambda text: text.casefold() in names) >= suspicions.MOSTLY
        return is_named and not suspicions.is_row_number(column)

    def parse(account: Account) -> list[Refusal]:
        table = account.table
        found = find_columns(account, _FIELDS, ("member", "rule"))
        if found is None:
            raise table.no_header_error(
                "these are not refusals; title the columns member, rule and subject"
            )
        header, columns = found
        listing, refusals = Listing.start(account, header, True, columns), []
        for number in account.rows:
            member, rule, subject = (listing.text(number, field) for field in _FIELDS)
            with located(table.place(number)):
                rule = "-".join(rule.lower().replace("_", " ").split())
                refusals.append(Refusal(member, rule, subject or None).checked(instance))
        account.close(
            [
                Suspicion(
                    suspicions.has_yes_and_no, "which rows count", lambda _: "delete the others"
                ),
                Suspicion(has_subjects, "more partners or goods", lambda _: "give each a row"),
            ]
        )
        return refusals

    options = for_other_tables(options)
    refusals, account = read_table(Document(source, options.encoding), "refusals", options, parse)
    report([account])
    return refusals, account
