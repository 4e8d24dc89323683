"""What commands print and write: text, tables, JSON, progress, errors and files.

Names that come from users are never interpreted as markup or control codes. Rich is imported only
for a table or a progress bar, so that `--json` in a script does not load it.
"""

import json
import shutil
import sys
import textwrap
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import fields, is_dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

from typer import Exit

from clearswap.files.atomic import atomic_write, check_target
from clearswap.files.writers.output import checked_suffix
from clearswap.model import InputError
from clearswap.model.errors import as_flag, collect_warnings, settings_formatted_by
from clearswap.model.formatting import escape_invisible
from clearswap.model.progress import progress_listener

ROWS_SHOWN = 20
_PIPED_WIDTH = 160


def print_lines(*paragraphs: str) -> None:
    """Print each paragraph on a new line, and wrap it if the output is a terminal."""
    for paragraph in map(escape_invisible, paragraphs):
        wrapped = textwrap.fill(paragraph, _width(), break_long_words=False, break_on_hyphens=False)
        print(wrapped if sys.stdout.isatty() else paragraph)


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], *, align: str = "<") -> None:
    """Print a table. `align` has `<` or `>` for each column, and further columns align right."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(
        box=box.SIMPLE_HEAD,
        show_edge=False,
        pad_edge=False,
        show_header=any(header),
        collapse_padding=True,
    )
    for title, side in zip(header, align.ljust(len(header), ">"), strict=True):
        table.add_column(title, justify="left" if side == "<" else "right", overflow="fold")
    for row in rows:
        table.add_row(*(Text("\n".join(map(escape_invisible, text.split("\n")))) for text in row))
    console = Console(width=_width())
    with console.capture() as captured:
        console.print(table)
    print("", *(line.rstrip() for line in captured.get().splitlines()), "", sep="\n")


def print_json(value: Mapping[str, Any]) -> None:
    """Print one object. Exact fractions become the nearest float."""
    print(json.dumps(value, default=_to_json, indent=2))


@contextmanager
def show_progress(description: str, total: int | None = None) -> Iterator[Callable[..., None]]:
    """Show a spinner or a progress bar on standard error, if that is a terminal.

    Yields a function that advances the bar by one, or sets `completed`, `total` or `description`.
    """
    if not sys.stderr.isatty():
        yield lambda **_: None
        return
    from rich import progress
    from rich.console import Console

    columns = progress.SpinnerColumn(), progress.TextColumn("{task.description}", markup=False)
    meters = progress.BarColumn(), progress.TaskProgressColumn(), progress.TimeElapsedColumn()
    settings: dict[str, Any] = {"transient": True, "redirect_stdout": False}
    with progress.Progress(*columns, *meters, console=Console(stderr=True), **settings) as bar:
        task = bar.add_task(description, total=total)

        def show(stage: str, share: float | None) -> None:
            bar.update(task, description=f"{description}: {stage}")
            if total is None and share is not None:
                bar.update(task, total=1, completed=share)

        with progress_listener(show):
            yield lambda **changes: bar.update(task, **changes) if changes else bar.advance(task)


def _width() -> int:
    return shutil.get_terminal_size().columns if sys.stdout.isatty() else _PIPED_WIDTH


def _to_json(value: Any) -> Any:
    if isinstance(value, Fraction):
        return float(value)
    if is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in fields(value)}
    raise TypeError(type(value))


@contextmanager
def reporting_errors() -> Iterator[None]:
    """Print each warning and any input error as a line on standard error. An error exits with 2."""
    with settings_formatted_by(as_flag), collect_warnings() as warnings:
        try:
            yield
            return
        except InputError as error:
            message = str(error)
        except MemoryError:
            message = "there is not enough memory for this; use a smaller instance"
        finally:
            sys.stdout.flush()
            for warning in warnings:
                print(f"warning: {escape_invisible(warning)}", file=sys.stderr)
    print("error:", escape_invisible(message).replace(" • ", "\n  • "), file=sys.stderr)
    raise Exit(2)


def check_outputs(targets: Iterable[str], suffixes: Collection[str], *inputs: str | None) -> None:
    """Fail before any work is done if a target cannot be written, or is also an input."""
    for target in targets:
        check_target(target)
        checked_suffix(target, suffixes)
        for source in filter(None, inputs):
            with suppress(OSError):
                if Path(target).samefile(source):
                    raise InputError(
                        f"{escape_invisible(target)}: this is an input; give --out another name"
                    )


def write_text(target: str, text: str) -> None:
    """Write a UTF-8 file atomically."""
    with atomic_write(target) as stream:
        stream.write(text.encode())
