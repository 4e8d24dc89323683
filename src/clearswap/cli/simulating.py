"""The command simulate."""

import os
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from clearswap.cli.options import AsJson, Method, Seed, text

if TYPE_CHECKING:
    from clearswap.lab import Cell
    from clearswap.lab.simulation import CellResult

_Values = list[str] | None


@dataclass
class Grid:
    """The cells to simulate: every combination of the values given."""

    members: Annotated[_Values, text("N", "One number, or several as 10,20,30.")] = None
    goods: Annotated[_Values, text("M", "The same.")] = None
    density: Annotated[_Values, text("P", "How likely a member holds a good; the same.")] = None
    rejection: Annotated[_Values, text("P", "How likely each side rejects; the same.")] = None
    clusters: Annotated[_Values, text("K", "Groups with goods of their own; the same.")] = None
    spread: Annotated[_Values, text("S", "Goods are worth from 1 to this; the same.")] = None
    trials: Annotated[int | None, text("T", "For each cell; 1,000 by default.")] = None
    preset: Annotated[str | None, text("paper", "The paper's 30 cells, at its trial counts.")] = (
        None
    )

    def cells(self) -> "list[Cell]":
        """The cells."""
        from clearswap.lab import PAPER_CELLS, Cell
        from clearswap.model import InputError

        axes = (
            self._values("members", int),
            self._values("goods", int),
            self._values("density", float),
        )
        if self.preset == "paper" and not any(axes):
            shapes = [(c.members, c.goods, c.density, c.trials) for c in PAPER_CELLS]
        elif self.preset is None and all(axes):
            shapes = [(n, m, p, 1000) for n, m, p in product(*axes)]
        else:
            raise InputError("give --members, --goods and --density, or else --preset paper")
        variants = (
            self._values("rejection", float) or [0.0],
            self._values("clusters", int) or [1],
            self._values("spread", float) or [1.0],
        )
        return [
            Cell(n, m, p, trials if self.trials is None else self.trials, *variant)
            for (n, m, p, trials), *variant in product(shapes, *variants)
        ]

    def _values(self, name: str, kind: type) -> list[Any]:
        from clearswap.model import InputError
        from clearswap.model.errors import quote

        given = ",".join(getattr(self, name) or [])
        try:
            return [kind(part) for part in given.split(",")] if given else []
        except ValueError:
            example = "10 or 10,20" if kind is int else "0.1 or 0.1,0.5"
            raise InputError(f"--{name} cannot be {quote(given)}; write, say, {example}") from None


def simulate(
    *,
    grid: Grid,
    seed: Seed = 0,
    method: Method,
    workers: Annotated[int | None, text("W", "Local cores to use; all by default.")] = None,
    scheduler: Annotated[str | None, text("ADDRESS", "Run on this Dask scheduler instead.")] = None,
    out: Annotated[list[str] | None, text("FILE", ".csv, .json, .png or .svg. Repeatable.")] = None,
    save: Annotated[
        str, Option(metavar="FOLDER", help="For instances in which nobody ends with everything.")
    ] = "counterexamples",
    checkpoints: Annotated[
        str | None, text("FOLDER", "For resuming; the user's cache folder by default.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Play random instances. Run it again to resume after an interruption."""
    from clearswap import lab
    from clearswap.cli.outputs import check_outputs
    from clearswap.cli.terminal import say, show_json, working
    from clearswap.lab.results import SUFFIXES, as_data, save_counterexamples, write_results
    from clearswap.lab.simulation import default_for
    from clearswap.model import InputError
    from clearswap.protocols.registry import protocol_name

    if scheduler and workers:
        raise InputError("--workers and --scheduler both say where to run; give only one")
    check_outputs(out or [], SUFFIXES)
    cells = grid.cells()
    protocol = method.chosen(default_for(cells))
    cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111
    with working("Simulating (the first run compiles)") as show:
        results = lab.simulate(
            cells,
            seed,
            protocol,
            workers=(os.cpu_count() or 1) if workers is None else workers,
            scheduler=scheduler,
            checkpoints=checkpoints or cache / "clearswap",
            on_progress=lambda done, total: show(
                description="Simulating", completed=done, total=total
            ),
        )
    data = as_data(results, seed, protocol_name(protocol))
    if as_json:
        show_json(data)
    else:
        _show(results)
    for target in out or []:
        write_results(results, data, target)
    saved = save_counterexamples(results, seed, protocol, save)
    if not as_json:
        say(*(f"Wrote {target}" for target in out or []))
        if saved:
            say(f"Saved the first instances with nobody complete, {saved} in all, in {save}")


def _show(results: "list[CellResult]") -> None:
    from clearswap.cli.terminal import show_table

    columns = {"Members": "{members}", "Goods": "{goods}", "Density": "{density:g}"}
    if any(result.cell.clusters > 1 for result in results):
        columns["Clusters"] = "{clusters}"
    if any(result.cell.spread > 1 for result in results):
        columns["Spread"] = "{spread:g}"
    columns["Trials"] = "{trials:,}"
    columns["Mean\nswaps"] = "{mean_swaps:,.2f}"
    if any(result.cell.rejection for result in results):
        columns["Reject"] = "{rejection:g}"
        columns["Rounds"] = "{mean_rounds:.2f}"
        columns["Swaps\nlost"] = "{mean_swaps_lost:.2f}"
    columns["ms a\ntrial"] = "{ms_per_trial:.3g}"
    columns["Nobody\ncomplete"] = "{nobody_complete:,}"
    columns["95%\ninterval"] = "{nobody_complete_low:.2g}-{nobody_complete_high:.2g}"
    rows = ([style.format(**result.row()) for style in columns.values()] for result in results)
    show_table(list(columns), rows, align=">")
