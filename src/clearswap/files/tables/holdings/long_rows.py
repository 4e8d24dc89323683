"""The rows of a long table that name no holding: further headers, totals, notes and gaps."""

from collections import Counter, defaultdict
from collections.abc import Callable

from clearswap.files.formats.grid import HEAD_ROWS
from clearswap.files.rows import cell, filled
from clearswap.files.tables import asides
from clearswap.files.tables.account import Account
from clearswap.files.titles import GOOD, MARKET, MEMBER, is_title, means, squeeze
from clearswap.model.errors import setting
from clearswap.model.formatting import counted

_LAST_ROWS = 20
_TOTAL, _FOOTER, _HEADER = "a total", "a footer", "a second header"


def leave_out_asides(account: Account, member_column: int, good_column: int) -> None:
    """Leave out the rows that are no data, and doubt those that might not be."""
    rows = _Rows(account, member_column, good_column)
    by_kind, kept = defaultdict(list), []
    for number in rows.suspects():
        if rows.heads_another_table(number):
            asides.leave_out_second_table(account, number)
            break
        if kind := rows.kind_of_aside(number):
            by_kind[kind].append(number)
        elif rows.might_be_an_aside(number):
            kept.append(number)
    for kind, numbers in by_kind.items():
        asides.leave_out_with_doubt(account, numbers, kind)
    account.doubt_rows(
        kept,
        "looks like a header, a total or a note, but was read as a member; "
        "if it is none, delete the row",
    )


class _Rows:
    """Judges single rows, by the member's cell and the good's."""

    def __init__(self, account: Account, member_column: int, good_column: int) -> None:
        self._account, self._table = account, account.table
        self._member_column, self._good_column = member_column, good_column
        self._members = list(map(str.strip, account.table.column(account.rows, member_column)))
        self._uses = Counter(self._members)

    def suspects(self) -> list[int]:
        """The rows worth a closer look. Each distinct member is looked at only once."""
        odd = {
            label
            for label, uses in self._uses.items()
            if uses == 1
            or not label
            or is_title(label)
            or _says_any_total(label)
            or asides.is_footnote(label)
        }
        rows = zip(self._account.rows, self._members, strict=True)
        return [number for number, label in rows if label in odd]

    def _cells(self, number: int) -> tuple[str, str]:
        row = self._table.rows[number]
        return cell(row, self._member_column), cell(row, self._good_column)

    def heads_another_table(self, number: int) -> bool:
        """Whether a row has titles that are not this table's."""
        member, good = self._cells(number)
        if self._table.is_frame or not is_title(member) or self._is_our_header(number):
            return False
        has_our_title = squeeze(member) == squeeze(self._account.title(self._member_column))
        signs = [is_title(good), has_our_title, self._table.follows_gap(number)]
        return bool(good) and signs.count(True) >= 2

    def _is_our_header(self, number: int) -> bool:
        member, good = self._cells(number)
        titles = MARKET | GOOD if self._account.subject == "markets" else GOOD
        return means(member, MEMBER) and means(good, titles)

    def kind_of_aside(self, number: int) -> str | None:
        """What a row is, if its words show that it is no data."""
        member, good = self._cells(number)
        row, rows = self._table.rows[number], self._account.rows
        label = member or cell(row, filled(row)[0])
        if self._is_our_header(number) and self._account.header is None and number >= HEAD_ROWS:
            raise self._table.no_header_error(f"row {number + 1} is a header, but comes too late")
        is_question = member.endswith("?") and good.endswith("?")
        if (is_question and number == rows[0]) or member.startswith('{"ImportId"'):
            return _HEADER  # Survey tools put their questions under the titles.
        if self._is_our_header(number) and self._uses[member] == 1 and not self._table.is_frame:
            return _HEADER
        if not (member and good) and asides.is_footnote(label):
            return _FOOTER
        return _TOTAL if self._is_total(number, label) else None

    def _is_total(self, number: int, label: str) -> bool:
        member, good = self._cells(number)
        rows = self._account.rows
        # A count of rows has no more digits than the number of rows; a patent number has more.
        is_count = good.isdigit() and len(good) <= len(str(len(rows)))
        if member and good and not is_count:
            return False
        if asides.subtotal_of(label) in self._uses:
            return True
        if label.casefold() != "total":
            return asides.says_total(label)
        is_near_the_end = number >= rows[max(0, len(rows) - _LAST_ROWS)]
        return is_near_the_end and self._uses[label] <= 1  # Otherwise it may well be the firm.

    def might_be_an_aside(self, number: int) -> bool:
        """Whether a row that is read as a member's looks as if it were something else."""
        member, good = self._cells(number)
        if not member:
            return False
        if good:
            is_small_number = good.isdigit() and int(good[:9]) <= len(self._account.rows)
            if _says_any_total(member):
                return is_small_number
            are_titles = is_title(member) and is_title(good) and self._uses[member] == 1
            return are_titles or (member.endswith("?") and good.endswith("?"))
        table = self._table
        is_cut_off = len(table.rows[number]) == 1 and number == self._account.rows[-1]
        is_apart = table.follows_gap(number) or (number, self._member_column) in table.merged_across
        return (
            is_cut_off
            or is_apart
            or asides.reads_like_a_sentence(member)
            or _says_any_total(member)
        )


def _says_any_total(label: str) -> bool:
    return asides.says_total(label) or asides.subtotal_of(label) is not None


def settle_missing_members(
    account: Account, members: list[str], has_good: Callable[[int], bool], noun: str
) -> list[str]:
    """Fill in or leave out the rows with no member. Returns the member of each row that is left.

    `members` has the member's cell of each of the account's rows.
    """
    table, options, rows = account.table, account.options, account.rows
    blank = {text for text in set(members) if not text.strip()}
    if not blank:
        return members
    if options.fill_down:
        members = list(members)
        for at in range(1, len(members)):
            if members[at] in blank:
                members[at] = members[at - 1]
    nameless = [number for number, member in zip(rows, members, strict=True) if member in blank]
    incomplete = [number for number in nameless if has_good(number)]
    # In a grouped list, each member is named just once, at the head of her rows.
    named = [member for member in members if member not in blank]
    is_grouped = members[0] not in blank and len(set(named)) == len(named)
    fill_down = f"if it belongs to the member above, give {setting('fill_down', True)}"
    if incomplete and not options.skip_incomplete:
        cure = f"fill her in, or leave such rows out with {setting('skip_incomplete', True)}"
        if is_grouped:
            cure = f"{fill_down}; if not, fill her in"
        raise table.error(f"this row has a {noun} but no member; {cure}", incomplete[0])
    if incomplete and is_grouped:
        account.doubt_rows(incomplete, f"has no member, and was left out; {fill_down}")
    elif nameless:
        account.notices.append(
            f"{table.title}: left out {counted(len(nameless), 'row')} without a member"
        )
    account.leave_out_rows("without a member", nameless)
    return named
