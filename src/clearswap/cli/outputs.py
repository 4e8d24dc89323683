"""The files that a command is asked to write."""

from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from clearswap.cli.terminal import working
from clearswap.files import write
from clearswap.files.atomic import check_target, replacing
from clearswap.files.writers.output import HISTORY_WRITERS, suffix_of
from clearswap.model import History, InputError
from clearswap.model.errors import visible

if TYPE_CHECKING:
    from clearswap.protocols import Protocol

HISTORY_SUFFIXES = (*HISTORY_WRITERS, ".html", ".efg")


def check_outputs(targets: Iterable[str], known: Collection[str], *inputs: str | None) -> None:
    """Refuse, before any work, a file that cannot be written or that is also an input."""
    for target in targets:
        check_target(target)
        suffix_of(target, known)
        for source in filter(None, inputs):
            with suppress(OSError):
                if Path(target).samefile(source):
                    raise InputError(
                        f"{visible(target)}: this is an input; give --out another name"
                    )


def write_text(target: str, text: str) -> None:
    """Write UTF-8, whole or not at all."""
    with replacing(target) as stream:
        stream.write(text.encode())


def write_history(history: History, target: str, protocol: "Protocol") -> None:
    """Write any of `HISTORY_SUFFIXES`."""
    suffix = suffix_of(target, HISTORY_SUFFIXES)
    steps = len(history.instance.participants) if suffix == ".html" else None
    with working(f"Writing {visible(target)}", steps) as advance:
        if suffix == ".html":
            from clearswap.report import render_report

            write_text(target, render_report(history, protocol=protocol, on_member=advance))
        elif suffix == ".efg":
            from clearswap.lab import to_efg

            write_text(target, to_efg(history.instance, protocol))
        else:
            write(history, target)
