"""Options that several commands share, and how a dataclass becomes a group of options."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import is_dataclass
from inspect import Parameter
from typing import Annotated, Any, get_args, get_origin

import typer

from clearswap.cli.output import reporting_errors
from clearswap.files.tables.options import HOLDINGS, Option, OptionKind, declared_options

DEFAULT_DATABASE, DEFAULT_PORT = "clearswap.db", 8000


def option(metavar: str, help: str, *names: str) -> Any:
    """An option that takes a value. Without `names`, it is named after its parameter."""
    return typer.Option(*names, metavar=metavar, help=help, show_default=False)


def switch(name: str, help: str) -> Any:
    return typer.Option(name, help=help)


def _database_from_environment(context: typer.Context, value: str) -> str:
    """Without `--db`, use `CLEARSWAP_DB` or the file that `CLEARSWAP_DB_FILE` names."""
    source = context.get_parameter_source("db")
    if source is not None and source.name == "COMMANDLINE":
        return value
    # This loads the consortium's package, which only a command that opens a database needs.
    from clearswap.consortium.environment import read_setting

    with reporting_errors():
        return read_setting("CLEARSWAP_DB") or value


HoldingsFile = Annotated[
    str, typer.Argument(metavar="HOLDINGS", help=f"{HOLDINGS.help} Give - for standard input.")
]
RecordOrHoldingsFile = Annotated[
    str, typer.Argument(metavar="RECORD.json|HOLDINGS", help="A record, or a table of holdings.")
]
AsJson = Annotated[bool, switch("--json", "Print one JSON object and nothing else.")]
Seed = Annotated[int, typer.Option(metavar="N", help="The seed for random choices.")]
TimeLimit = Annotated[
    float, typer.Option(metavar="SECONDS", min=0, help="The time limit for each search.")
]
Strategies = Annotated[
    list[str] | None,
    option(
        "MEMBER=NAME",
        "How a member answers: accept-all, reject-all, random:P or ceiling:LEVEL. The member * "
        "stands for all others. Repeatable.",
        "--strategy",
    ),
]
RefusalsFile = Annotated[
    str | None,
    option("FILE", "A table of standing refusals: member, rule, subject.", "--refusals"),
]
Database = Annotated[
    str,
    typer.Option(
        "--db",
        metavar="URL",
        envvar="CLEARSWAP_DB",
        help="An SQLite file, or a PostgreSQL URL.",
        callback=_database_from_environment,
    ),
]


class Only:
    """In `Annotated[Group, Only(...)]`, the fields of the group that the command offers."""

    def __init__(self, *names: str) -> None:
        self.names = names


def expand_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Wrap `command` so that Typer sees one option for each field of a dataclass parameter."""
    groups: dict[str, tuple[Any, list[Parameter]]] = {}
    parameters = []
    for name, parameter in inspect.signature(command).parameters.items():
        is_annotated = get_origin(parameter.annotation) is Annotated
        group, only = (
            get_args(parameter.annotation) if is_annotated else (parameter.annotation, None)
        )
        if is_dataclass(group):
            fields = [each for each in _parameters_of(group) if not only or each.name in only.names]
            groups[name] = group, fields
            parameters += fields
        else:
            parameters.append(parameter)

    @functools.wraps(command)
    def expanded(**values: Any) -> None:
        for name, (group, fields) in groups.items():
            values[name] = group(**{field.name: values.pop(field.name) for field in fields})
        command(**values)

    keyword_only = [parameter.replace(kind=Parameter.KEYWORD_ONLY) for parameter in parameters]
    vars(expanded)["__signature__"] = inspect.Signature(keyword_only)
    expanded.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return expanded


def _parameters_of(group: Any) -> list[Parameter]:
    """A dataclass's fields. Those that declare an `Option` get their Typer annotation from it."""
    declared = declared_options(group)
    return [
        field.replace(annotation=_annotation(name, declared[name])) if name in declared else field
        for name, field in inspect.signature(group).parameters.items()
    ]


def _annotation(name: str, declared: Option) -> object:
    if declared.kind is OptionKind.SWITCH:
        return Annotated[bool, switch("--" + name.replace("_", "-"), declared.help)]
    if declared.repeatable:
        return Annotated[list[str] | None, option(declared.metavar, f"{declared.help} Repeatable.")]
    if declared.kind is OptionKind.INTEGER:
        return Annotated[int | None, option(declared.metavar, declared.help)]
    return Annotated[str | None, option(declared.metavar, declared.help)]
