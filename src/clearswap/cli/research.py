"""The commands paper and search."""

from typing import Annotated

from typer import Exit, Option

from clearswap.cli.options import AsJson, Seed, TimeLimit, text


def paper(
    out: Annotated[str | None, text("FILE.html", "Also write a page with figures.")] = None,
    as_json: AsJson = False,
) -> None:
    """Compute every claim of the paper."""
    from clearswap.cli.outputs import check_outputs, write_text
    from clearswap.cli.terminal import say, show_json, show_table, working
    from clearswap.lab import check_paper
    from clearswap.lab.paper.page import render_claims

    check_outputs([out] if out else [], [".html"])
    with working("Computing"):
        claims = check_paper()
        if out:
            write_text(out, render_claims(claims))
    titles, verdicts = ("claim", "paper", "computed", "verdict"), [c.verdict for c in claims]
    rows = [[getattr(claim, title) for title in titles] for claim in claims]
    ok = all(claim.ok for claim in claims)
    if as_json:
        show_json({"ok": ok, "claims": [dict(zip(titles, row, strict=True)) for row in rows]})
    else:
        say("In i1-j2, i gives good 1 and j gives good 2.")
        show_table([title.capitalize() for title in titles], rows, align="<<<<")
        say(", ".join(f"{verdicts.count(word)} {word}" for word in dict.fromkeys(verdicts)) + ".")
    if not ok:
        raise Exit(1)


def search(
    members: Annotated[int, Option(metavar="N", help="From 2 to 6.")] = 4,
    max_goods: Annotated[int, Option(metavar="M", min=1, max=1000, help="The most to try.")] = 40,
    sample: Annotated[
        int, Option("--orders", metavar="K", min=1, help="Random orders, past 4 members.")
    ] = 10,
    seed: Seed = 0,
    time_limit: TimeLimit = 60.0,
    out: Annotated[str | None, text("FILE.json", "Write the smallest find as a record.")] = None,
    as_json: AsJson = False,
) -> None:
    """Look for instances in which nobody ends with every good."""
    from clearswap.cli.outputs import check_outputs
    from clearswap.cli.terminal import say, show_json, show_table, working
    from clearswap.files import write
    from clearswap.lab.search import conclusion, orders, search_order
    from clearswap.protocols import plan

    check_outputs([out] if out else [], [".json"])
    chosen, results = list(orders(members, sample, seed)), []
    with working("Solving each order of pairs", len(chosen)) as advance:
        for order in chosen:
            results.append(search_order(order, max_goods, time_limit))
            advance()
    finds = sorted((r.instance for r in results if r.instance), key=lambda find: len(find.goods))
    if out and finds:
        write(plan(finds[0], "reference"), out)
    rows = [{"order": r.order, "goods": r.goods, "proved": r.proved} for r in results]
    if as_json:
        fewest = len(finds[0].goods) if finds else None
        show_json(
            {"fewest_goods": fewest, "conclusion": conclusion(members, results), "orders": rows}
        )
        return
    cells = ((r.order, str(r.goods or "none"), "yes" if r.proved else "no") for r in results)
    show_table(("Order of pairs", "Fewest goods", "Proved"), cells)
    say(conclusion(members, results))
    if out:
        say(f"Wrote {out}" if finds else f"There is nothing to write to {out}")
