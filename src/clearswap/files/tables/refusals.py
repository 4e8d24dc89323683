"""Read lists of standing refusals."""

from clearswap.files import titles
from clearswap.files.formats.document import Document
from clearswap.files.source import Source
from clearswap.files.tables import column_heuristics
from clearswap.files.tables.list_tables import ListTable, find_columns
from clearswap.files.tables.options import ReadOptions, for_other_tables
from clearswap.files.tables.read_report import (
    ColumnHeuristic,
    ReadReport,
    UnusedColumn,
    issue_warnings,
)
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
        The refusals, with each name in the spelling that the instance uses.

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
) -> tuple[list[Refusal], ReadReport]:
    """Read standing refusals with any reading options, and return the read report too."""

    def has_subjects(column: UnusedColumn) -> bool:
        names = {name.casefold() for name in (*instance.members, *instance.goods)}
        is_named = column.share(lambda text: text.casefold() in names) >= column_heuristics.MOSTLY
        return is_named and not column_heuristics.is_row_number(column)

    def parse(report: ReadReport) -> list[Refusal]:
        table = report.table
        found = find_columns(report, _FIELDS, ("member", "rule"))
        if found is None:
            raise table.no_header_error(
                "these are not refusals; title the columns member, rule and subject"
            )
        header, columns = found
        list_table, refusals = ListTable.start(report, header, True, columns), []
        for number in report.rows:
            member, rule, subject = (list_table.text(number, field) for field in _FIELDS)
            with located(table.location(number)):
                rule = "-".join(rule.lower().replace("_", " ").split())
                refusals.append(Refusal(member, rule, subject or None).checked(instance))
        report.close(
            [
                ColumnHeuristic(
                    column_heuristics.has_yes_and_no,
                    "which rows count",
                    lambda _: "delete the others",
                ),
                ColumnHeuristic(
                    has_subjects, "more partners or goods", lambda _: "give each a row"
                ),
            ]
        )
        return refusals

    options = for_other_tables(options)
    refusals, report = read_table(Document(source, options.encoding), "refusals", options, parse)
    issue_warnings([report])
    return refusals, report
