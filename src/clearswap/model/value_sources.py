"""Turn the ways of stating values into checked `Values`."""

from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from clearswap.model.cures import setting
from clearswap.model.errors import InputError, located, quote
from clearswap.model.frames import frame_reader, is_frame, is_series
from clearswap.model.names import Names
from clearswap.model.values import Values, parse_value

_UNSET = -1
Place = Callable[[], str]
"""Where a value stands, in words. It is asked only for a message."""


class ValuesBuilder:
    """Collects values one by one, from any number of sources."""

    def __init__(self, members: Names, goods: Names) -> None:
        self.members, self.goods = members, goods
        self._entries: dict[tuple[int | None, int], tuple[int, object, Place]] = {}
        self._code_of: dict[Fraction, int] = {}
        self._code_of_text: dict[tuple[object, ...], int] = {}

    def add(
        self,
        member: int | None,
        good: int,
        given: object,
        place: Place,
        decimal_marks: frozenset[str] = frozenset(),
    ) -> None:
        """Give a good a member's own value or, with no member, its common value."""
        try:
            code = self._code(given, decimal_marks)
        except InputError as error:
            raise error.at(place()) from None
        earlier, first, first_place = self._entries.setdefault((member, good), (code, given, place))
        if earlier != code:
            cure = "keep one"
            if member is None:
                cure += ", or list members' own values in a table of member, good and value"
            raise InputError(
                f"{self._named(member, good)} has the value {quote(given)} here but "
                f"{quote(first)} at {first_place()}; {cure}"
            ).at(place())

    def finish(self, default: object = None) -> Values:
        """The values collected. A member's own overrides the common one, and that the default."""
        has_own = any(member is not None for member, _ in self._entries)
        codes = np.full((len(self.members) if has_own else 1, len(self.goods)), _UNSET, np.int32)
        if default is not None:
            with located(setting("default_value")):
                codes[:] = self._code(default, frozenset())
        for (member, good), (code, _, _) in self._entries.items():
            if member is None:
                codes[:, good] = code
        for (member, good), (code, _, _) in self._entries.items():
            if member is not None:
                codes[member, good] = code
        if gaps := np.count_nonzero(codes == _UNSET):
            member, good = divmod(int(codes.argmin()), len(self.goods))
            rest = f" (nor have {gaps - 1:,} more)" if gaps > 1 else ""
            raise InputError(
                f"{self._named(member if has_own else None, good)} has no value{rest}; "
                f"add it, or give one for all gaps with {setting('default_value')}"
            )
        return Values.from_codes(codes, list(self._code_of))

    def _code(self, given: object, decimal_marks: frozenset[str]) -> int:
        key = str(given), isinstance(given, str), decimal_marks
        if key not in self._code_of_text:
            value = parse_value(given, decimal_marks)
            self._code_of_text[key] = self._code_of.setdefault(value, len(self._code_of))
        return self._code_of_text[key]

    def _named(self, member: int | None, good: int) -> str:
        whose = "" if member is None else f", for {quote(self.members[member])},"
        return f"the good {quote(self.goods[good])}{whose}"


def build_values(members: Names, goods: Names, values: Any, default: object) -> Values | None:
    """The values that the arguments of `Instance.from_matrix` describe."""
    if values is None and default is not None:
        raise InputError(f"{setting('default_value')} fills gaps; give {setting('values')} too")
    if values is None or isinstance(values, Values):
        return values
    builder = ValuesBuilder(members, goods)
    add_values(builder, values)
    return builder.finish(default)


def add_values(builder: ValuesBuilder, values: Any) -> None:
    """Collect the values of a dict, a series, a frame, a vector or a matrix."""
    if isinstance(values, Mapping) or is_series(values):
        for key, given in values.items():
            _add_entry(builder, key, given)
    elif is_frame(values):
        frame_reader().add_values(builder, values)
    elif isinstance(values, np.ndarray | list | tuple):
        _add_array(builder, values)
    else:
        raise InputError(
            f"{quote(values)} is no table of values; give {setting('values')} a dict by good or "
            "by (member, good), a vector, a members-by-goods array or a frame"
        )


def _add_entry(builder: ValuesBuilder, key: Any, given: Any) -> None:
    def place() -> str:
        return f"values entry {quote(key)}"

    if isinstance(given, Mapping):  # Each member's own, by good.
        for good, own in given.items():
            _add_entry(builder, (key, good), own)
        return
    with located(place()):
        if isinstance(key, tuple) and len(key) == 2:
            member, good = builder.members.find(key[0]), builder.goods.find(key[1])
        else:
            member, good = None, builder.goods.find(key)
    if given is not None:
        builder.add(member, good, given, place)


def _add_array(builder: ValuesBuilder, values: Any) -> None:
    cells = np.asarray(values) if isinstance(values, np.ndarray) else np.array(values, object)
    size, width = len(builder.members), len(builder.goods)
    if cells.shape not in ((width,), (size, width)):
        raise InputError(
            f"the values have shape {cells.shape}; give {width} in the order of the goods, "
            f"or {size} such rows in the order of the members"
        )
    for position, given in np.ndenumerate(cells):
        if given is not None:
            member = position[0] if cells.ndim == 2 else None
            builder.add(member, position[-1], given, partial("values{}".format, list(position)))
