"""The `clearswap` command: its table of commands, and how faults reach the user."""

import functools
import sys
from collections.abc import Callable
from typing import Annotated

from typer import Exit, Option, Typer

from clearswap import __version__
from clearswap.cli import checking, planning, questions, research, serving, simulating, tables
from clearswap.cli.live import answering, ending, enrolling, shared
from clearswap.cli.options import expanded
from clearswap.cli.streams import prepare_streams

_EXTRAS = dict.fromkeys(["sqlalchemy", "alembic", "psycopg", "fastapi", "uvicorn"], "server")
_EXTRAS["distributed"] = "cluster"


def _group(summary: str, *commands: Callable[..., None]) -> Typer:
    # Plain help is much quicker to load than Rich's.
    group = Typer(
        help=summary,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    for command in commands:
        name = command.__name__.removesuffix("_all").replace("_", "-")
        group.command(name)(_reporting(expanded(command)))
    return group


def _reporting(command: Callable[..., None]) -> Callable[..., None]:
    """Print warnings and bad input as single lines on standard error, the latter with exit 2."""

    @functools.wraps(command)
    def guarded(**values: object) -> None:
        from clearswap.model import InputError
        from clearswap.model.cures import as_flag, settings_spelt
        from clearswap.model.errors import collect_warnings, visible

        with settings_spelt(as_flag), collect_warnings() as warnings:
            try:
                return command(**values)
            except InputError as error:
                fault = str(error)
            except MemoryError:
                fault = "there is not enough memory for this; use a smaller instance"
            except ModuleNotFoundError as error:
                if error.name not in _EXTRAS:
                    raise
                extra = _EXTRAS[error.name]
                fault = f'this needs the extra {extra}; in a clone, run pip install ".[{extra}]"'
            finally:
                sys.stdout.flush()
                for warning in warnings:
                    print(f"warning: {visible(warning)}", file=sys.stderr)
        print(f"error: {visible(fault)}", file=sys.stderr)
        raise Exit(2)

    return guarded


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"clearswap {__version__}")
        raise Exit


app = _group(
    "Plan one-for-one swaps of copies between competitors, and prove them to each member.",
    planning.plan,
    planning.play,
    tables.inspect,
    tables.template,
    checking.verify,
    checking.explain,
    questions.what_if,
    questions.compare,
    serving.serve,
    serving.backup,
    simulating.simulate,
    research.paper,
    research.search,
    tables.schema,
)
app.add_typer(
    _group(
        "Run a live exchange.",
        enrolling.create,
        shared.list_all,
        shared.status,
        enrolling.set_up,
        enrolling.invite,
        enrolling.enrol,
        enrolling.lists,
        enrolling.start,
        answering.proposals,
        answering.decide,
        answering.remind,
        answering.close,
        answering.withdraw,
        ending.cancel,
        ending.export,
        ending.handover,
        ending.delete,
    ),
    name="consortium",
)


@app.callback()
def _root(
    version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


def run(serve: Callable[..., None]) -> None:
    """Run the command line. `serve` runs the web service, which this package may not import."""
    prepare_streams()
    # Typer builds every command before it runs one, which a small plan would notice.
    if wanted := [each for each in app.registered_commands if [each.name] == sys.argv[1:2]]:
        app.registered_commands, app.registered_groups = wanted, []
    app(prog_name="clearswap", obj=serve)
