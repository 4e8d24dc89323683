"""Read a wide table: names along the top and down the side, and a mark in each cell."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from clearswap.files.formats.grid import UNCALCULATED, Row, Table, cell, column_letters, filled
from clearswap.files.tables.headers import MAX_FOOTERS, is_footnote, says_total, warn_of_footer
from clearswap.files.tables.layout import MEMBERS_IN_ROWS, Layout, ReadOptions
from clearswap.files.tables.marks import parse_mark
from clearswap.files.tables.mentions import Mentions
from clearswap.model.cures import setting
from clearswap.model.errors import counted, located, quote, warn
from clearswap.model.limits import check_size

_BLANK, _NO, _YES, _NUMBER, _TEXT = range(5)
_SPARE = 16  # Label and totals lines that a table at the size limit may have on top.


class _Kinds(dict[str, int]):
    """The kind of each distinct cell text, worked out once."""

    def __missing__(self, text: str) -> int:
        mark = parse_mark(text)
        if mark is None:
            numeric = re.fullmatch(r"\s*\d[\d.,]*\s*", text) or text == UNCALCULATED
            self[text] = _NUMBER if numeric else _TEXT
        else:
            self[text] = _YES if mark else _NO if text.strip() else _BLANK
        return self[text]


@dataclass
class _Side:
    """The rows or the columns of the table that are still in use."""

    word: str
    noun: str
    lines: list[int]
    label_cell: Callable[[int], tuple[int, int]]


def read_wide(table: Table, layout: Layout, options: ReadOptions, noun: str) -> Mentions:
    """The names in a wide table, and which go together."""
    in_rows = layout.kind == MEMBERS_IN_ROWS
    labels = (layout.member_column if in_rows else layout.good_column) or 0
    header = table.rows[layout.first]
    numbers = [number for number, row in table.content(layout.first + 1) if row != header]
    fewest = max(0, len(numbers) - MAX_FOOTERS)
    while len(numbers) > fewest and _is_note(table.rows[numbers[-1]]):
        warn_of_footer(table, numbers.pop())
    width = max(len(table.rows[number]) for number in [layout.first, *numbers])
    nouns = ("member", noun) if in_rows else (noun, "member")
    down_count, across_count = (max(0, n - _SPARE) for n in (len(numbers), len(filled(header))))
    with located(table.title):
        check_size(*((down_count, across_count) if in_rows else (across_count, down_count)))
        check_size(1, max(len(numbers), width) - _SPARE)
    rows = _Side("row", nouns[0], numbers, lambda row: (row, labels))
    columns = _Side(
        "column", nouns[1], _used(table, layout, numbers, labels), lambda c: (layout.first, c)
    )
    grid = _grid(table, rows.lines, columns.lines)
    if options.member_column or options.good_column:
        grid = _keep(columns, grid.T, _holds_marks(grid)).T
    grid = _drop_totals(table, columns, grid.T).T
    grid = _drop_totals(table, rows, grid)
    grid = _drop_nameless(table, rows, grid, options.skip_incomplete)
    grid = _drop_nameless(table, columns, grid.T, options.skip_incomplete).T
    if (wrong := grid >= _NUMBER).any():
        at = np.unravel_index(wrong.argmax(), wrong.shape)
        row, column = rows.lines[at[0]], columns.lines[at[1]]
        raise table.error(
            f"{quote(table.rows[row][column])} is not 1/0, x/blank, yes/no, true/false or a tick; "
            f"correct it, or name the label columns with "
            f"{setting('member_column')} and {setting('good_column')}",
            row,
            column,
        )
    down, across = (_names(table, side, options.case_sensitive) for side in (rows, columns))
    members, goods, held = (down, across, grid) if in_rows else (across, down, grid.T)
    i, good = np.nonzero(held == _YES)
    return Mentions(members, goods, (i, good), Counter(members), Counter(goods))


def _is_note(row: Row) -> bool:
    return len(columns := filled(row)) == 1 and is_footnote(cell(row, columns[0]))


def _used(table: Table, layout: Layout, numbers: list[int], labels: int) -> list[int]:
    """The columns with a title, and the first few further ones that hold anything."""
    titled = set(filled(table.rows[layout.first]))
    width = max(titled) + 1
    beyond = {width + c for number in numbers for c in filled(table.rows[number][width:])}
    return sorted({*range(width), *sorted(beyond)[:_SPARE]} - {labels})


def _grid(table: Table, rows: list[int], columns: list[int]) -> NDArray[np.uint8]:
    kind = _Kinds().__getitem__
    grid = np.zeros((len(rows), len(columns)), np.uint8)
    wanted = np.array(columns, dtype=np.intp)
    for line, number in zip(grid, rows, strict=True):
        kinds = np.frombuffer(bytes(map(kind, table.rows[number])), np.uint8)
        present = wanted[: np.searchsorted(wanted, len(kinds))]
        line[: len(present)] = kinds[present]
    return grid


def _keep(side: _Side, grid: NDArray[np.uint8], kept: NDArray[np.bool_]) -> NDArray[np.uint8]:
    side.lines = [line for line, keep in zip(side.lines, kept.tolist(), strict=True) if keep]
    return grid if kept.all() else grid[kept]


def _holds_marks(grid: NDArray[np.uint8]) -> NDArray[np.bool_]:
    """Which columns are not further labels. Those have text, and no marks or few among much."""
    marks = np.count_nonzero((grid == _YES) | (grid == _NO), axis=0)
    others = np.count_nonzero(grid >= _NUMBER, axis=0)
    only_text = (marks == 0) & (grid == _TEXT).any(axis=0)
    # Label columns stand beside the marks, not among them: there, text is a mistake.
    label_like = only_text | (others > np.maximum(1, marks))
    before = np.logical_and.accumulate(label_like | (marks + others == 0))
    after = np.logical_and.accumulate((label_like | (marks + others == 0))[::-1])[::-1]
    kept: NDArray[np.bool_] = ~(label_like & (before | after))
    return kept


def _drop_totals(table: Table, side: _Side, grid: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """Leave out lines that are labelled as totals, or not labelled, and hold sums."""
    kept = np.ones(len(grid), dtype=bool)
    sums = np.count_nonzero(grid == _YES, axis=0)
    for at, line in enumerate(side.lines):
        row, column = side.label_cell(line)
        label = cell(table.rows[row], column)
        if not (says_total(label) if label else at == len(grid) - 1 and grid[at].any()):
            continue
        yes = grid[at] == _YES
        adds_up = np.array_equal(sums - yes, yes)
        if (grid[at] == _NUMBER).any() or (label and (adds_up or not grid[at].any())):
            kept[at] = False
            warn(f"{table.place(row, column)}: the totals {side.word} {quote(label)} was left out")
        elif label:
            warn(
                f"{table.place(row, column)}: {quote(label)} holds no sums, so it was read as a "
                f"{side.noun}; if it is none, delete that {side.word}"
            )
    return _keep(side, grid, kept)


def _drop_nameless(
    table: Table, side: _Side, grid: NDArray[np.uint8], skip: bool
) -> NDArray[np.uint8]:
    places = [side.label_cell(line) for line in side.lines]
    named = np.array([bool(cell(table.rows[row], column)) for row, column in places], dtype=bool)
    incomplete = np.flatnonzero(~named & (grid >= _YES).any(axis=1))
    if len(incomplete) and not skip:
        raise table.error(
            f"this {side.word} has entries but names no {side.noun}; "
            f"fill it in, or leave it out with {setting('skip_incomplete', True)}",
            *places[incomplete[0]],
        )
    if len(incomplete):
        warn(f"{table.title}: left out {counted(len(incomplete), side.word)} without a {side.noun}")
    return _keep(side, grid, named)


def _names(table: Table, side: _Side, case_sensitive: bool) -> list[str]:
    names = [table.name(*side.label_cell(line)) for line in side.lines]
    lines: dict[str, int] = {}
    for name, line in zip(names, side.lines, strict=True):
        first = lines.setdefault(name if case_sensitive else name.casefold(), line)
        if first != line:
            row, column = side.label_cell(first)
            raise table.error(
                f"the {side.noun} {quote(name)} already has a {side.word}, at cell "
                f"{column_letters(column)}{row + 1} in row {row + 1}; merge the two {side.word}s",
                *side.label_cell(line),
            )
    return names
