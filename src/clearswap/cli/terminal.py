"""Text, tables, JSON and progress. Users' names are never read as markup or control codes."""

import json
import shutil
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import fields, is_dataclass
from fractions import Fraction
from typing import Any

from clearswap.model.errors import visible
from clearswap.model.progress import progress_told_to

ROWS_SHOWN = 20
_PIPED_WIDTH = 160


def say(*paragraphs: str) -> None:
    """Print each on a line of its own, wrapped if a person is watching."""
    for paragraph in map(visible, paragraphs):
        wrapped = textwrap.fill(paragraph, _width(), break_long_words=False, break_on_hyphens=False)
        print(wrapped if sys.stdout.isatty() else paragraph)


def show_table(header: Sequence[str], rows: Iterable[Sequence[str]], *, align: str = "<") -> None:
    """Print a table between blank lines. `align` has `<` or `>` a column; the rest are `>`."""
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
        table.add_row(*(Text("\n".join(map(visible, text.split("\n")))) for text in row))
    console = Console(width=_width())
    with console.capture() as captured:
        console.print(table)
    print("", *(line.rstrip() for line in captured.get().splitlines()), "", sep="\n")


def show_json(value: Mapping[str, Any]) -> None:
    """Print one object. Exact fractions become the nearest float."""
    print(json.dumps(value, default=_plain, indent=2))


@contextmanager
def working(description: str, total: int | None = None) -> Iterator[Callable[..., None]]:
    """Show a spinner or a bar on a terminal's standard error.

    The function yielded moves it on by one, or takes `completed`, `total` or `description`.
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

        with progress_told_to(show):
            yield lambda **changes: bar.update(task, **changes) if changes else bar.advance(task)


def _width() -> int:
    return shutil.get_terminal_size().columns if sys.stdout.isatty() else _PIPED_WIDTH


def _plain(value: Any) -> Any:
    if isinstance(value, Fraction):
        return float(value)
    if is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in fields(value)}
    raise TypeError(type(value))
