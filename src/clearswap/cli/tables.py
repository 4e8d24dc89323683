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
    from clearswap.files.tables.inspection import inspection_of
    from clearswap.files.tables.instances import read_for_inspection
    from clearswap.files.tables.options import Inputs, separator_in_cells
    from clearswap.files.tables.sheets import named_for
    from clearswap.model.errors import quote

    with working("Reading the tables"):
        options = reading.options()
        document = Document(holdings, options.encoding, separator_in_cells(options))
        inputs = Inputs(
            competition=competition,
            competition_sheet=competition_sheet,
            markets=markets,
            barred=barred,
            values=values,
        )
        read, others = read_for_inspection(document, holdings, inputs, options)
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
            for account in others
        ]
        show_json(vars(found) | {"other_tables": more})
    else:
        show_table(("", ""), found.facts() + telling.facts_of_tables(others), align="<<")
        for subject in ("competition", "markets", "barred pairs"):
            for sheet in set(named_for(document, subject)) & set(read.accounts[0].unread_sheets):
                option = f"--{subject.removesuffix(' pairs')}"
                say(f"plan can use sheet {quote(sheet)}. To see it here, give {option} this file.")
    report(read.accounts + others)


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
