"""The `clearswap` program: its table of commands, and how a command is loaded and run."""

import errno
import inspect
import io
import pkgutil
import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, TextIO

import typer.main
from typer import Exit, Option, Typer
from typer.core import TyperGroup

from clearswap import __version__

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer


@dataclass(frozen=True)
class Command:
    function: str
    """`module:function` within this package. The function's docstring adds to the help."""
    summary: str


@dataclass(frozen=True)
class Group:
    summary: str
    commands: Mapping[str, Command]


COMMANDS: Mapping[str, Command | Group] = {
    "plan": Command("plan:plan", "Propose swaps, and show the result if all accept."),
    "play": Command("plan:play", "Play every round, with members that may reject."),
    "inspect": Command("tables:inspect", "Show how the tables are read."),
    "template": Command("tables:template", "Write a starter workbook to fill in."),
    "verify": Command("verify:verify", "Check a record or a swaps file against every rule."),
    "explain": Command("analysis:explain", "Tell one member what it gets, and why."),
    "what-if": Command("analysis:what_if", "See whether a member would gain by acting otherwise."),
    "compare": Command("analysis:compare", "Compare protocols on your instance."),
    "serve": Command("server:serve", "Run the web pages and the JSON API."),
    "backup": Command("server:backup", "Copy the database, even while it is in use."),
    "key": Command("server:key", "Show, replace or move the key that signs receipts."),
    "simulate": Command("research:simulate", "Play random instances."),
    "paper": Command("research:paper", "Check every claim of the paper by computing it."),
    "search": Command("research:search", "Find instances in which nobody ends with every good."),
    "schema": Command("tables:schema", "Print the JSON Schema of the record."),
    "consortium": Group(
        "Run a live exchange.",
        {
            "create": Command("consortium.enrolment:create", "Store a new consortium."),
            "list": Command("consortium.status:list_consortia", "List the consortia."),
            "status": Command("consortium.status:status", "Show the state, and who must answer."),
            "set-up": Command("consortium.enrolment:set_up", "Change terms, contacts or settings."),
            "invite": Command("consortium.enrolment:invite", "Make sign-in links for members."),
            "enrol": Command("consortium.enrolment:enrol", "Record that a member joins or not."),
            "lists": Command("consortium.enrolment:lists", "Show changes to members' own lists."),
            "start": Command("consortium.enrolment:start", "Open round 1."),
            "proposals": Command("consortium.rounds:proposals", "Write the round's proposals."),
            "decide": Command("consortium.rounds:decide", "Enter answers from a file."),
            "remind": Command("consortium.rounds:remind", "Mail the members that owe a reply."),
            "close": Command("consortium.rounds:close", "Close the open round."),
            "withdraw": Command("consortium.rounds:withdraw", "Withdraw a member that is silent."),
            "retry": Command("consortium.rounds:retry", "Try again to plan a round that failed."),
            "cancel": Command("consortium.rounds:cancel", "End the exchange early."),
            "export": Command("consortium.rounds:export", "Write the record or the results."),
            "handover": Command("consortium.rounds:handover", "Show how far the hand-over is."),
            "delete": Command("consortium.rounds:delete", "Delete a consortium that has ended."),
        },
    ),
}

_EXTRA_OF_PACKAGE = {
    "alembic": "server",
    "fastapi": "server",
    "psycopg": "server",
    "sqlalchemy": "server",
    "uvicorn": "server",
    "distributed": "cluster",
}
_CLOSED_PIPE = (errno.EPIPE, errno.EINVAL)  # Windows reports the second.


class _LazyCommands(Mapping[str, Any]):
    """A group's commands by name. Looking one up imports its module."""

    def __init__(self, table: Mapping[str, Command | Group]) -> None:
        self._table = table

    def __iter__(self) -> Iterator[str]:
        return iter(self._table)

    def __len__(self) -> int:
        return len(self._table)

    def __getitem__(self, name: str) -> Any:
        entry = self._table[name]
        if isinstance(entry, Group):
            return _LazyGroup(
                entry.commands,
                name=name,
                help=entry.summary,
                no_args_is_help=True,
                rich_markup_mode=None,
            )
        # These load NumPy, which the list of commands does not need.
        from clearswap.cli.options import expand_option_groups
        from clearswap.cli.output import reporting_errors

        function = pkgutil.resolve_name(f"clearswap.cli.{entry.function}")
        description = f"{entry.summary}\n\n{inspect.getdoc(function) or ''}"
        single = Typer(add_completion=False, rich_markup_mode=None)
        single.command(name, help=description)(reporting_errors()(expand_option_groups(function)))
        return typer.main.get_command(single)


class _LazyGroup(TyperGroup):
    """A group that lists its commands from a table, without importing them."""

    def __init__(self, table: Mapping[str, Command | Group] = COMMANDS, **settings: Any) -> None:
        super().__init__(**settings)
        self._table = table
        self.commands = _LazyCommands(table)  # type: ignore[assignment]  # Nothing adds to it.

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, entry.summary) for name, entry in self._table.items()])

    def invoke(self, ctx: Any) -> Any:
        """Load and run a command. Either step can find that an extra is not installed."""
        try:
            return super().invoke(ctx)
        except ModuleNotFoundError as error:
            extra = _EXTRA_OF_PACKAGE.get(error.name or "")
            if extra is None:
                raise
            hint = f'in a clone, run pip install ".[{extra}]"'
            print(f"error: this needs the extra {extra}; {hint}", file=sys.stderr)
            raise Exit(2) from None


app = Typer(
    cls=_LazyGroup,
    help="Plan one-for-one swaps of copies between competitors, and prove them to each member.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,  # Plain help is much quicker to load than Rich's.
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"clearswap {__version__}")
        raise Exit


@app.callback()
def _root(
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


def run(serve: Callable[..., None]) -> None:
    """Run the command line. `serve` runs the web service, which this package may not import."""
    sys.stdout, sys.stderr = _tolerant_stream(sys.stdout), _tolerant_stream(sys.stderr)
    app(prog_name="clearswap", obj=serve)


def _tolerant_stream(stream: TextIO) -> TextIO:
    """The stream, changed so that neither a closed pipe nor an odd character stops a command."""
    if not isinstance(stream, io.TextIOWrapper):
        return stream
    if stream.isatty():
        stream.reconfigure(errors="backslashreplace")
        return stream
    pipe = io.BufferedWriter(_Pipe(stream.fileno(), "w", closefd=False))
    by_line = stream.line_buffering or stream.write_through
    return io.TextIOWrapper(pipe, stream.encoding, "backslashreplace", line_buffering=by_line)


class _Pipe(io.FileIO):
    """A pipe that discards what is written once its reader has closed it, as `| head` does."""

    def write(self, data: "ReadableBuffer", /) -> int:
        try:
            return super().write(data)
        except OSError as error:
            if error.errno not in _CLOSED_PIPE:
                raise
            return memoryview(data).nbytes
