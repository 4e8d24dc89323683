"""The commands inspect, template and schema."""

from typing import Annotated

from typer import Argument

from clearswap.cli.options import AsJson, Holdings, Reading, text


def inspect(
    *,
    holdings: Holdings,
    competition: Annotated[str | None, text("FILE", "A table of levels to show too.")] = None,
    competition_sheet: Annotated[str | None, text("NAME", "The sheet with the levels.")] = None,
    markets: Annotated[str | None, text("FILE", "A table of markets to show too.")] = None,
    barred: Annotated[str | None, text("FILE", "A list of barred pairs to show too.")] = None,
    values: Annotated[str | None, text("FILE", "A table of values to show too.")] = None,
    reading: Reading,
    as_json: AsJson = False,
) -> None:
    """Show how the tables are understood."""
    from clearswap.cli.terminal import say, show_json, show_table, working
    from clearswap.files.formats.document import Document
    from clearswap.files.tables import telling
    from clearswap.files.tables.account import report
    from clearswap.files.tables.holdings.reader import read_holdings
    from clearswap.files.tables.inspection import inspection_of
    from clearswap.files.tables.instances import has_sheet_of_values
    from clearswap.files.tables.options import separator_in_cells
    from clearswap.files.tables.others import OtherTables
    from clearswap.files.tables.sheets import named_for
    from clearswap.model.errors import quote

    with working("Reading the tables"):
        options = reading.options()
        document = Document(holdings, options.encoding, separator_in_cells(options))
        read = read_holdings(document, options)
        others = OtherTables(read.members, options, (holdings, document))
        if competition:
            # A missing level is no fault of reading, so any level will do in its place.
            others.levels(competition, "1/2", competition_sheet)
        if markets:
            others.overlap_of_markets(markets)
        if barred:
            others.barred_pairs(barred)
        values = values or (holdings if has_sheet_of_values(document, read) else None)
        if values or options.value_column:
            others.values(read, values, default=0)  # Nor is a missing value.
    read.accounts[0].count_as_read(others.accounts)
    found = inspection_of(read)
    if as_json:
        more = [
            {
                "table": account.subject,
                "file": account.table.file,
                "sheet": account.table.sheet,
                "used": telling.used(account),
                "left_out": telling.left_out(account),
                "warnings": account.doubts,
            }
            for account in others.accounts
        ]
        show_json(vars(found) | {"other_tables": more})
    else:
        show_table(("", ""), found.facts() + telling.facts_of_tables(others.accounts), align="<<")
        for subject in ("competition", "markets", "barred pairs"):
            for sheet in set(named_for(document, subject)) & set(read.accounts[0].unread_sheets):
                option = f"--{subject.removesuffix(' pairs')}"
                say(f"plan can use sheet {quote(sheet)}. To see it here, give {option} this file.")
    report(read.accounts + others.accounts)


def template(
    path: Annotated[str, Argument(metavar="[FILE.xlsx]")] = "clearswap-template.xlsx",
    out: Annotated[str | None, text("FILE.xlsx", "The same as the argument.")] = None,
) -> None:
    """Write a starter workbook to fill in."""
    from pathlib import Path

    from clearswap.cli.outputs import check_outputs
    from clearswap.cli.terminal import say
    from clearswap.files.atomic import replacing
    from clearswap.files.writers.template import write_template
    from clearswap.model import InputError
    from clearswap.model.errors import visible

    target = out or path
    check_outputs([target], [".xlsx"])
    if Path(target).exists():
        raise InputError(
            f"{visible(target)}: this file exists and may hold your data; name another"
        )
    with replacing(target) as stream:
        write_template(stream)
    say(f"Wrote {target}. Fill it in, then give it to clearswap plan.")


def schema() -> None:
    """Print the JSON Schema of the record."""
    from importlib import resources

    print(resources.files("clearswap.files.record").joinpath("schema.json").read_text(), end="")
