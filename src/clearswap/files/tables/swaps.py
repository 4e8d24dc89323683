"""Read lists of swaps, with or without answers."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from clearswap.files import titles
from clearswap.files.amounts import decimal_marks, is_ambiguous_number, parse_value
from clearswap.files.formats.document import Document
from clearswap.files.formats.table import Table
from clearswap.files.rows import NumericText, filled_columns
from clearswap.files.source import Source
from clearswap.files.tables import column_heuristics
from clearswap.files.tables.list_tables import ListTable, find_columns
from clearswap.files.tables.marks import CROSSES, NO_WORDS, TICKS, YES_WORDS, normalise_mark
from clearswap.files.tables.options import ReadOptions, for_other_tables
from clearswap.files.tables.read_report import ColumnHeuristic, ReadReport, issue_warnings
from clearswap.files.tables.sheets import read_table, sheets_named_for
from clearswap.model import Answer, History, InputError, Instance, Refusal, Round, Swaps
from clearswap.model.arrays import Flags, Indices, locate
from clearswap.model.errors import located
from clearswap.model.formatting import quote
from clearswap.model.refusals import Objection
from clearswap.model.sizes import Sizes
from clearswap.model.swap import AMOUNT, COLUMNS
from clearswap.model.traits import default_protocol

_SWAP_FIELDS = {
    "member_a": titles.MEMBER_A | {"you"},
    "good_a": titles.GOOD_A | {"yougive"},
    "member_b": titles.MEMBER_B | {"yourpartner"},
    "good_b": titles.GOOD_B | {"youget"},
    "round": frozenset({"round"}),
    "status": titles.STATUS,
    "objection": frozenset({"objection"}),
}
_AMOUNT_FIELD = {AMOUNT: frozenset({AMOUNT})}
_ACCEPTING = {"accepted", "accept", "approved", "approve", "agreed", "agree"}
_REJECTING = {"rejected", "reject", "declined", "decline", "refused", "refuse"}
# An x is not a valid answer, because it could mean either "this one" or "no".
_ANSWERS = (
    dict.fromkeys({"ok", *_ACCEPTING, *YES_WORDS, *TICKS}, Answer.ACCEPT)
    | dict.fromkeys({*_REJECTING, *NO_WORDS, *CROSSES}, Answer.REJECT)
    | dict.fromkeys({"proposed", ""}, Answer.ASSUMED)
)
_ANSWER_TITLES = frozenset({"response", "reply", "verdict", "accept", "accepted"})
_ANSWERS_ELSEWHERE = ColumnHeuristic(
    lambda column: (
        column.share(_could_be_an_answer) >= column_heuristics.MOSTLY
        and not column_heuristics.is_row_number(column)
    ),
    "answers",
    lambda _: "move them to a column titled status, as accepted or rejected",
)


@dataclass(frozen=True)
class SwapsFile:
    """The rows of a swaps file."""

    name: str
    swaps: Swaps
    rounds: Indices
    """Each row's round, or 0 where the file does not say."""
    answers: NDArray[np.int8]
    """Each row's status as an `Answer`: `ASSUMED` where it is `proposed` or blank."""
    location: Callable[[int], str]
    """Describes the location of a row in the file, for a message."""
    reports: list[ReadReport]
    objection_texts: dict[int, str]
    """The text in the column `objection`, for each row that has one."""
    has_amount: Flags
    """For each row, whether it states an amount. A row that does not has one step in `swaps`."""

    def require_proposed_amounts(self, proposals: Swaps) -> None:
        """Refuse a row that answers one of these proposals, but states another amount."""
        by_key = np.argsort(proposals.keys)
        at, is_proposed = locate(self.swaps.keys, proposals.keys[by_key])
        rows = np.flatnonzero(is_proposed & self.has_amount)
        answered = by_key[at[rows]]
        differs = self.swaps.amounts[rows] != proposals.amounts[answered]
        if differs.any():
            first = differs.argmax()
            raise InputError(
                f"{self.location(int(rows[first]))}: the amount is not that of the proposal, "
                f"{quote(proposals[int(answered[first])])}; accept or reject it whole"
            )

    def objections(self) -> dict[int, Objection]:
        """Parse the objections of the member that sent the file, and return them by row."""
        found = {}
        for row, text in self.objection_texts.items():
            named = [kind for kind in Objection if kind in text.casefold().split()]
            if len(named) != 1:
                raise InputError(
                    f"{self.location(row)}: {quote(text)} is not an objection; "
                    "write one of partner, giving, getting or pairing"
                )
            if self.answers[row] == Answer.ACCEPT:
                raise InputError(
                    f"{self.location(row)}: this is accepted and objected to; keep one"
                )
            [found[row]] = named
        return found

    @property
    def rejections(self) -> Swaps:
        """The rows marked as rejected, or every row if the file has no answers at all."""
        if (self.answers == Answer.ASSUMED).all():
            return self.swaps
        return self.swaps.select(self.answers == Answer.REJECT)

    def as_history(self, protocol: str, refusals: Iterable[Refusal]) -> History:
        """Make a history with a round for each round number. A status is both sides' answer."""
        if self.swaps.instance.valuation.is_divisible and not self.has_amount.all():
            raise InputError(
                f"{self.location(int(self.has_amount.argmin()))}: the goods have sizes, but this "
                f"swap has no amount; give it in a column titled {AMOUNT}"
            )
        is_rejected = self.answers == Answer.REJECT
        if is_rejected.any() and self.swaps.instance.valuation.has_ceilings:
            raise InputError(
                f"{self.location(int(is_rejected.argmax()))}: a swaps file does not say who "
                "rejected, and where values differ, a member's ceilings depend on that; "
                "give the .json record instead"
            )
        numbers = np.maximum(self.rounds, 1)
        by_round = np.argsort(numbers, kind="stable")
        _, starts = np.unique(numbers[by_round], return_index=True)
        rounds: list[Round] = []
        for start, end in pairwise([*starts, len(by_round)]):
            rows = by_round[start:end]
            answers = np.repeat(self.answers[rows, None], 2, axis=1)
            rounds.append(
                Round(self.swaps.select(rows), answers, () if rounds else tuple(refusals))
            )
        return History(self.swaps.instance, protocol, tuple(rounds))


def read_swaps(
    source: Source,
    instance: Instance,
    *,
    protocol: str | None = None,
    refusals: Iterable[Refusal] = (),
    encoding: str | None = None,
) -> History:
    r"""Read a swaps file as a history, so that it can be verified or explained.

    The file may come from any program. It does not say who rejected a swap, so a rejected swap
    counts as rejected by both sides.

    Args:
        source: A path, `-` for standard input, or an `Upload`.
        instance: The instance that the swaps belong to.
        protocol: The name of the protocol that is claimed to have made the swaps. If it is left
            out, the default protocol for the instance is assumed.
        refusals: Standing refusals, which the file cannot hold. They count as declared in round 1.
        encoding: The encoding of a text file that has no byte-order mark.

    Returns:
        A history with a round for each round number in the file.

    Raises:
        InputError: The file cannot be read as swaps, or has an unknown name.

    >>> import clearswap as cs
    >>> pool = cs.Instance.from_holdings({"Alder": ["assay"], "Birch": ["imaging"]}, 0.1)
    >>> table = b"member_a,good_a,member_b,good_b\nAlder,assay,Birch,imaging"
    >>> cs.verify(cs.read_swaps(cs.Upload("swaps.csv", table), pool)).ok
    True
    """
    found = read_swaps_file(source, instance, ReadOptions(encoding=encoding))
    return found.as_history(protocol or default_protocol(instance), refusals)


def read_swaps_file(
    source: Source,
    instance: Instance,
    options: ReadOptions | None = None,
    max_rows: int | None = None,
) -> SwapsFile:
    """Read a swaps file, joining the sheets that a long list was split over.

    With `max_rows`, a longer file is refused before it is unpacked.
    """
    options = for_other_tables(options or ReadOptions())
    document = Document(source, options.encoding, max_rows=max_rows)
    sheets: list[str | None] = [*sheets_named_for(document, "swaps")]
    find_list = partial(_find_list, has_sizes=instance.valuation.is_divisible)
    found = [read_table(document, "swaps", options, find_list, sheet) for sheet in sheets or [None]]
    parts = [_read_rows(list_table, instance) for list_table, _ in found]
    reports = [report for _, report in found]
    issue_warnings(reports)
    rows = np.concatenate(parts)
    sheet_of = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    columns = [rows[column] for column in COLUMNS]
    if instance.valuation.is_divisible:
        columns.append(np.maximum(rows[AMOUNT], 1))
    return SwapsFile(
        name=document.name,
        swaps=Swaps.of(instance, np.column_stack(columns)),
        rounds=rows["round"],
        answers=rows["status"].astype(np.int8),
        location=lambda at: reports[sheet_of[at]].table.location(int(rows["row_number"][at])),
        reports=reports,
        objection_texts=_objection_texts([list_table for list_table, _ in found]),
        has_amount=rows[AMOUNT] > 0,
    )


def _objection_texts(list_tables: list[ListTable]) -> dict[int, str]:
    if not any("objection" in list_table.columns for list_table in list_tables):
        return {}
    texts = (each.text(number, "objection") for each in list_tables for number in each.report.rows)
    return {row: text for row, text in enumerate(texts) if text}


def _find_list(report: ReadReport, has_sizes: bool) -> ListTable:
    table = report.table
    if found := find_columns(report, _SWAP_FIELDS | (_AMOUNT_FIELD if has_sizes else {}), COLUMNS):
        header, columns = found
        if (column := _answers_under_another_title(report, header, columns)) is not None:
            columns["status"] = column
        list_table = ListTable.start(report, header, True, columns)
    else:
        first, row = table.head()[0]
        layouts: list[tuple[str, ...]] = [COLUMNS, ("round", *COLUMNS, "status")]
        if has_sizes:
            layouts += [(*layout, AMOUNT) for layout in layouts]
        fields = {len(layout): layout for layout in layouts}.get(len(filled_columns(row)))
        if fields is None or any(map(titles.is_title, row)):
            raise table.no_header_error(
                f"these are not swaps; title the columns {', '.join(COLUMNS)}"
            )
        list_table = ListTable.start(
            report, first, False, dict(zip(fields, filled_columns(row), strict=True))
        )
    report.close([_ANSWERS_ELSEWHERE])
    return list_table


def _answers_under_another_title(
    report: ReadReport, header: int, columns: dict[str, int]
) -> int | None:
    """Find a column of answers that is not titled as a status.

    A column is returned only if it is the single candidate, and no status column has answers.
    """
    table, ignored = report.table, replace(report, header=header).ignored_columns()
    others = set(filled_columns(table.rows[header])) - set(columns.values()) - ignored
    rows = table.rows_from(header + 1)

    def words_in(column: int) -> set[str]:
        return set(map(normalise_mark, set(table.column(rows, column)))) - {"", "proposed"}

    def has_answers(column: int) -> bool:
        words = words_in(column)
        if titles.title_matches(table.rows[header][column], _ANSWER_TITLES):
            return bool(words) and words <= _ANSWERS.keys()
        # Under another title, such as "Reject?", a yes could mean to accept or to reject.
        return bool(words) and words <= _ACCEPTING | _REJECTING

    candidates = list(filter(has_answers, others))
    has_statuses = bool(candidates) and "status" in columns and words_in(columns["status"])
    return candidates[0] if len(candidates) == 1 and not has_statuses else None


def _could_be_an_answer(text: str) -> bool:
    word = normalise_mark(text)
    is_worded = word.startswith((*_ACCEPTING, *_REJECTING))
    return is_worded or word == "x" or _ANSWERS.get(word, Answer.ASSUMED) != Answer.ASSUMED


def _read_rows(list_table: ListTable, instance: Instance) -> NDArray[np.void]:
    """Return a record for each entry, with its row number, swap, round, status and amount."""
    table, row_numbers = list_table.report.table, list_table.report.rows
    member, good = partial(table.find, instance.members), partial(table.find, instance.goods)
    readers = {"member_a": member, "good_a": good, "member_b": member, "good_b": good}
    readers |= {"round": partial(_round, table), "status": partial(_answer, table)}
    at = list_table.columns.get(AMOUNT)
    marks = decimal_marks(() if at is None else set(table.column(row_numbers, at)))
    readers[AMOUNT] = partial(_amount, list_table.report, instance.valuation.sizes, marks)
    rows = np.zeros(len(row_numbers), [(field, np.int64) for field in ("row_number", *readers)])
    rows["row_number"], rows["status"] = row_numbers, Answer.ASSUMED
    for field, column in list_table.columns.items():
        if field not in readers:
            continue
        texts = table.column(row_numbers, column)
        # Each distinct text is read once, at the first row that has it.
        first_row_of = dict(zip(reversed(texts), reversed(row_numbers), strict=True))
        in_order = sorted(first_row_of, key=first_row_of.__getitem__)
        values = {text: readers[field](first_row_of[text], column) for text in in_order}
        rows[field] = list(map(values.__getitem__, texts))
    return rows


def _round(table: Table, row: int, column: int) -> int:
    text = table.text(row, column).removesuffix(".0")
    if not (text.isascii() and text.isdigit() and len(text) < 10 and int(text) > 0):
        raise table.error(f"{quote(text)} is not a round; number them from 1", row, column)
    return int(text)


def _amount(report: ReadReport, sizes: Sizes, marks: frozenset[str], row: int, column: int) -> int:
    """Read an amount in steps. A blank cell gives 0. `marks` are the column's decimal marks."""
    table = report.table
    if not (text := table.text(row, column)):
        return 0
    if isinstance(table.rows[row][column], NumericText):
        text = NumericText(text)
    elif is_ambiguous_number(text) and len(marks) != 1:
        marks = _likely_marks(text, sizes, report.options.decimal_mark)
        if not marks:
            raise table.error(
                f"{quote(text)} could have thousands or decimals; write it as "
                f"{text[:-4]}{text[-3:]} or as {text}0",
                row,
                column,
            )
    with located(table.location(row, column)):
        return sizes.in_steps(parse_value(text, marks))


def _likely_marks(text: str, sizes: Sizes, stated: str | None) -> frozenset[str]:
    """Return the decimal mark for an amount such as 1,125, or no mark if it stays unclear.

    The stated mark comes last, because clearswap writes a point whatever the other tables use.
    """
    separator = text[-4]
    as_decimal = parse_value(text, frozenset(separator))
    if as_decimal % sizes.step:
        return frozenset(".,") - {separator}
    could_be_thousands = 1000 * as_decimal <= sizes.exact(sizes.steps.max())
    # A spreadsheet neither groups digits nor adds zeros unless it is told to.
    if not (could_be_thousands and text.endswith("0")):
        return frozenset(separator)
    return frozenset(stated or "")


def _answer(table: Table, row: int, column: int) -> int:
    text = table.text(row, column)
    answer = _ANSWERS.get(normalise_mark(text))
    if answer is None:
        raise table.error(
            f"{quote(text)} is not a status; write accepted, rejected or proposed", row, column
        )
    return answer
