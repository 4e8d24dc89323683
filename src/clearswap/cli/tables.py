"""The commands inspect, template and schema."""

from typing import Annotated

from typer import Argument

from clearswap.cli.options import AsJson, Holdings, Reading, text


def inspect(*, holdings: Holdings, reading: Reading, as_json: AsJson = False) -> None:
    """Show how a table of holdings is understood."""
    from clearswap import files
    from clearswap.cli.terminal import show_json, show_table, working
    from clearswap.model.errors import warn

    with working("Reading the table"):
        found = files.inspect(holdings, reading.options())
    if as_json:
        show_json(vars(found))
    else:
        show_table(("", ""), found.facts(), align="<<")
    for message in found.warnings:
        warn(message)


def template(
    path: Annotated[str, Argument(metavar="[FILE.xlsx]")] = "clearswap-template.xlsx",
    out: Annotated[str | None, text("FILE.xlsx", "The same as the argument.")] = None,
) -> None:
    """Write a starter workbook to fill in."""
    from pathlib import Path

    from clearswap.cli.outputs import check_outputs
    from clearswap.cli.terminal import say
    from clearswap.files.atomic import replacing
    from clearswap.files.writers.xlsx import write_template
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
