"""The commands `simulate`, `paper` and `search`."""

import os
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Annotated, Any

from typer import Exit, Option

from clearswap import lab
from clearswap.cli.inputs import ProtocolOptions
from clearswap.cli.options import AsJson, Seed, TimeLimit, option
from clearswap.cli.output import (
    check_outputs,
    print_json,
    print_lines,
    print_table,
    show_progress,
    write_text,
)
from clearswap.files import write
from clearswap.lab import PAPER_CELLS, Cell, check_paper
from clearswap.lab.paper.page import render_claims
from clearswap.lab.results import SUFFIXES, results_as_json, save_counterexamples, write_results
from clearswap.lab.search import conclusion, orders, search_order
from clearswap.lab.simulation import CellResult, default_protocol_for
from clearswap.model import InputError
from clearswap.model.formatting import counted, quote
from clearswap.protocols import plan
from clearswap.protocols.registry import protocol_name, protocol_traits

_Numbers = list[str] | None


@dataclass
class GridOptions:
    """The cells to simulate: every combination of the values given."""

    members: Annotated[_Numbers, option("N", "The number of members.")] = None
    goods: Annotated[_Numbers, option("M", "The number of goods.")] = None
    density: Annotated[_Numbers, option("P", "The chance that a member holds a good.")] = None
    rejection: Annotated[_Numbers, option("P", "The chance that a side rejects a proposal.")] = None
    clusters: Annotated[
        _Numbers, option("K", "The number of groups that have goods of their own.")
    ] = None
    spread: Annotated[_Numbers, option("S", "The highest value of a good. The lowest is 1.")] = None
    trials: Annotated[
        int | None, option("T", "The trials for each combination. The default is 1,000.")
    ] = None
    preset: Annotated[
        str | None, option("paper", "Run the paper's 30 combinations, with its numbers of trials.")
    ] = None

    def cells(self) -> list[Cell]:
        axes = (
            self._parse("members", int),
            self._parse("goods", int),
            self._parse("density", float),
        )
        if self.preset == "paper" and not any(axes):
            shapes = [(c.members, c.goods, c.density, c.trials) for c in PAPER_CELLS]
        elif self.preset is None and all(axes):
            shapes = [(n, m, p, 1000) for n, m, p in product(*axes)]
        else:
            raise InputError("give --members, --goods and --density, or else --preset paper")
        variants = (
            self._parse("rejection", float) or [0.0],
            self._parse("clusters", int) or [1],
            self._parse("spread", float) or [1.0],
        )
        return [
            Cell(n, m, p, trials if self.trials is None else self.trials, *variant)
            for (n, m, p, trials), *variant in product(shapes, *variants)
        ]

    def _parse(self, name: str, kind: type) -> list[Any]:
        given = ",".join(getattr(self, name) or [])
        try:
            return [kind(part) for part in given.split(",")] if given else []
        except ValueError:
            example = "10 or 10,20" if kind is int else "0.1 or 0.1,0.5"
            raise InputError(f"--{name} cannot be {quote(given)}; write, say, {example}") from None


def simulate(
    *,
    grid: GridOptions,
    seed: Seed = 0,
    choice: ProtocolOptions,
    workers: Annotated[
        int | None, option("W", "The number of local cores to use. The default is all.")
    ] = None,
    scheduler: Annotated[
        str | None, option("ADDRESS", "Run on this Dask scheduler instead.")
    ] = None,
    out: Annotated[
        list[str] | None, option("FILE", "A file to write: .csv, .json, .png or .svg. Repeatable.")
    ] = None,
    save: Annotated[
        str,
        Option(
            metavar="FOLDER", help="Where to save instances in which nobody ends with every good."
        ),
    ] = "counterexamples",
    checkpoints: Annotated[
        str | None, option("FOLDER", "Where to save progress. The default is your cache folder.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """The options from --members to --spread take one number, or several as in 10,20,30, and every
    combination is played. If a run is interrupted, repeat the command to resume it.
    """
    if scheduler and workers:
        raise InputError("--workers and --scheduler both say where to run; give only one")
    check_outputs(out or [], SUFFIXES)
    cells = grid.cells()
    protocol = choice.resolve(default_protocol_for(cells))
    cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111
    with show_progress("Simulating (the first run compiles)") as show:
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
    data = results_as_json(results, seed, protocol_name(protocol))
    if as_json:
        print_json(data)
    else:
        _print_results(results)
        if protocol_traits(protocol).takes_turns:
            print_lines(
                "Random instances have whole goods and no equal levels, so taking turns does not "
                "apply: round 1 gives each pair as many swaps as under clear."
            )
    for target in out or []:
        write_results(results, data, target)
    saved = save_counterexamples(results, seed, protocol, save)
    if not as_json:
        print_lines(*(f"Wrote {target}" for target in out or []))
        if saved:
            print_lines(
                f"Saved {counted(saved, 'instance')} in which nobody ends with every good to {save}"
            )


def _print_results(results: list[CellResult]) -> None:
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
    print_table(list(columns), rows, align=">")


def paper(
    out: Annotated[str | None, option("FILE.html", "Also write a page with figures.")] = None,
    as_json: AsJson = False,
) -> None:
    check_outputs([out] if out else [], [".html"])
    with show_progress("Computing"):
        claims = check_paper()
        if out:
            write_text(out, render_claims(claims))
    titles, verdicts = ("claim", "paper", "computed", "verdict"), [c.verdict for c in claims]
    rows = [[getattr(claim, title) for title in titles] for claim in claims]
    ok = all(claim.ok for claim in claims)
    if as_json:
        print_json({"ok": ok, "claims": [dict(zip(titles, row, strict=True)) for row in rows]})
    else:
        print_lines("In i1-j2, i gives good 1 and j gives good 2.")
        print_table([title.capitalize() for title in titles], rows, align="<<<<")
        print_lines(
            ", ".join(f"{verdicts.count(word)} {word}" for word in dict.fromkeys(verdicts)) + "."
        )
    if not ok:
        raise Exit(1)


def search(
    members: Annotated[int, Option(metavar="N", help="The number of members, from 2 to 6.")] = 4,
    max_goods: Annotated[
        int, Option(metavar="M", min=1, max=1000, help="The largest number of goods to try.")
    ] = 40,
    sample: Annotated[
        int,
        Option(
            "--orders",
            metavar="K",
            min=1,
            help="How many random orders of pairs to try, above 4 members.",
        ),
    ] = 10,
    seed: Seed = 0,
    time_limit: TimeLimit = 60.0,
    out: Annotated[
        str | None, option("FILE.json", "Write the smallest instance found, as a record.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    check_outputs([out] if out else [], [".json"])
    chosen, results = list(orders(members, sample, seed)), []
    with show_progress("Solving each order of pairs", len(chosen)) as advance:
        for order in chosen:
            results.append(search_order(order, max_goods, time_limit))
            advance()
    instances = sorted(
        (r.instance for r in results if r.instance), key=lambda instance: len(instance.goods)
    )
    if out and instances:
        write(plan(instances[0], "reference"), out)
    rows = [{"order": r.order, "goods": r.goods, "proved": r.proved} for r in results]
    if as_json:
        fewest = len(instances[0].goods) if instances else None
        print_json(
            {"fewest_goods": fewest, "conclusion": conclusion(members, results), "orders": rows}
        )
        return
    cells = ((r.order, str(r.goods or "none"), "yes" if r.proved else "no") for r in results)
    print_table(("Order of pairs", "Fewest goods", "Proved"), cells)
    print_lines(conclusion(members, results))
    if out:
        print_lines(f"Wrote {out}" if instances else f"There is nothing to write to {out}")
