"""The commands `inspect`, `template` and `schema`."""

from dataclasses import replace
from importlib import resources
from pathlib import Path
from typing import Annotated

from typer import Argument

from clearswap.cli.options import AsJson, HoldingsFile, Only, option
from clearswap.cli.output import check_outputs, print_json, print_lines, print_table, show_progress
from clearswap.files import ReadOptions
from clearswap.files.atomic import atomic_write
from clearswap.files.formats.document import Document
from clearswap.files.tables import inspection
from clearswap.files.tables.inspection import inspection_of
from clearswap.files.tables.instances import read_for_inspection
from clearswap.files.tables.options import INPUT_TABLES, Inputs, separator_in_cells
from clearswap.files.tables.read_report import issue_warnings
from clearswap.files.tables.sheets import sheets_named_for
from clearswap.model import InputError
from clearswap.model.formatting import escape_invisible, quote

# `inspect` has its own `--competition`, which takes a table but not a level.
_INSPECTED = Only(*set(INPUT_TABLES) - {"competition"}, "competition_sheet", "unit")


def inspect(
    *,
    holdings: HoldingsFile,
    competition: Annotated[str | None, option("FILE", "A table of competition levels.")] = None,
    inputs: Annotated[Inputs, _INSPECTED],
    reading: ReadOptions,
    as_json: AsJson = False,
) -> None:
    inputs = replace(inputs, competition=competition)
    with show_progress("Reading the tables"):
        document = Document(holdings, reading.encoding, separator_in_cells(reading))
        read, others = read_for_inspection(document, holdings, inputs, reading)
    found = inspection_of(read)
    if as_json:
        other_tables = [
            {
                "table": report.subject,
                "file": report.table.file,
                "sheet": report.table.sheet,
                "used": inspection.used(report),
                "left_out": inspection.left_out(report),
                "extremes": list(report.extremes.items()),
                "warnings": report.warnings,
            }
            for report in others
        ]
        print_json(vars(found) | {"other_tables": other_tables})
    else:
        print_table(("", ""), found.facts() + inspection.facts_of_tables(others), align="<<")
        for subject in ("competition", "markets", "barred pairs"):
            for sheet in set(sheets_named_for(document, subject)) & set(
                read.reports[0].unread_sheets
            ):
                flag = f"--{subject.removesuffix(' pairs')}"
                print_lines(
                    f"plan can use sheet {quote(sheet)}. To see it here, give {flag} this file."
                )
    issue_warnings(read.reports + others)


def template(
    path: Annotated[str, Argument(metavar="[FILE.xlsx]")] = "clearswap-template.xlsx",
    out: Annotated[
        str | None, option("FILE.xlsx", "The file to write, in place of the argument.")
    ] = None,
) -> None:
    # This loads XlsxWriter, which the other commands here do not need.
    from clearswap.files.writers.template import write_template

    target = out or path
    check_outputs([target], [".xlsx"])
    if Path(target).exists():
        raise InputError(
            f"{escape_invisible(target)}: this file exists and may hold your data; name another"
        )
    with atomic_write(target) as stream:
        write_template(stream)
    print_lines(f"Wrote {target}. Fill it in, then give it to clearswap plan.")


def schema() -> None:
    print(resources.files("clearswap.files").joinpath("record.schema.json").read_text(), end="")
