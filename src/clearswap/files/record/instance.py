"""An instance as JSON data, both ways, and its fingerprint."""

import hashlib
from typing import Any

import numpy as np

from clearswap.files.amounts import parse_value
from clearswap.files.record.fields import (
    field,
    malformed,
    optional_field,
    position_rows,
    positions,
    refuse_unknown_fields,
)
from clearswap.files.record.jsonfile import Json, canonical
from clearswap.model import Instance
from clearswap.model.errors import located
from clearswap.model.levels import Levels, level_ratio, pair_count
from clearswap.model.limits import check_size
from clearswap.model.names import Names
from clearswap.model.values import Values

_FIELDS = (
    "members",
    "goods",
    "case_sensitive",
    "holdings",
    "levels",
    "pair_levels",
    "barred",
    "absent",
    "tie_seed",
    "values",
    "good_values",
)


def encode_instance(instance: Instance) -> Json:
    """An instance as JSON data. Equal instances give equal data."""
    data: Json = {
        "members": list(instance.members),
        "goods": list(instance.goods),
        "case_sensitive": instance.members.case_sensitive,
        "holdings": [np.flatnonzero(row).tolist() for row in instance.holdings],
        "levels": [f"{above}/{below}" for above, below in instance.levels.ratios()],
        "pair_levels": instance.levels.ranks.tolist(),
        "barred": sorted(map(list, instance.barred)),
        "absent": sorted(instance.absent),
        "tie_seed": instance.tie_seed,
    }
    if instance.values is not None:
        data["values"] = [
            f"{value.numerator}/{value.denominator}" for value in instance.values.table
        ]
        data["good_values"] = instance.values.ranks.tolist()
    return data


def fingerprint(instance: Instance) -> str:
    """The mark by which members know that they have the same instance.

    Args:
        instance: Who holds what, and how hard each pair competes.

    Returns:
        The SHA-256 of its canonical JSON, in 64 hexadecimal digits.

    >>> import clearswap as cs
    >>> pool = cs.Instance.from_holdings({"Alder": ["assay"], "Birch": ["imaging"]}, 0.1)
    >>> cs.fingerprint(pool) == cs.fingerprint(pool.without("Birch"))
    False
    """
    return hashlib.sha256(canonical(encode_instance(instance))).hexdigest()


def decode_instance(data: Json) -> Instance:
    """The inverse of `encode_instance`, for data that anyone may have written."""

    def listed(key: str) -> list[Any]:
        return field(data, key, list, "instance")

    refuse_unknown_fields(data, _FIELDS, "instance")
    size = len(listed("members"))
    check_size(size, len(listed("goods")))
    case_sensitive = field(data, "case_sensitive", bool, "instance")
    members = _names(listed("members"), "member", case_sensitive)
    goods = _names(listed("goods"), "good", case_sensitive)
    if len(listed("holdings")) != size:
        raise malformed("instance.holdings", "one list a member")
    holdings = np.zeros((size, len(goods)), dtype=bool)
    for i, held in enumerate(listed("holdings")):
        holdings[i, positions(held, len(goods), f"instance.holdings[{i}]")] = True
    with located("instance.levels"):
        values = [level_ratio(text) for text in listed("levels")]
    codes = positions(listed("pair_levels"), len(values), "instance.pair_levels")
    if len(codes) != pair_count(size):
        raise malformed("instance.pair_levels", "one number a pair")
    barred = position_rows(listed("barred"), (size, size), "instance.barred")
    first, second = barred.T
    if (first >= second).any():
        raise malformed("instance.barred", "pairs of two members in member order")
    absent = frozenset(positions(listed("absent"), size, "instance.absent").tolist())
    seed = optional_field(data, "tie_seed", int, "instance")
    pairs = frozenset((i, j) for i, j in barred.tolist())
    levels = Levels.from_codes(size, codes, values)
    worth = _values(data, size, len(goods)) if data.keys() & {"values", "good_values"} else None
    return Instance(members, goods, holdings, levels, pairs, absent, seed, worth)


def _values(data: Json, members: int, goods: int) -> Values:
    texts, rows = (field(data, key, list, "instance") for key in ("values", "good_values"))
    with located("instance.values"):
        table = [parse_value(text) for text in texts]
    codes = [positions(row, len(table), "instance.good_values") for row in rows]
    if len(codes) not in (1, members) or any(len(row) != goods for row in codes):
        raise malformed("instance.good_values", "one list, or one a member, of one number a good")
    with located("instance.values"):
        return Values.from_codes(np.array(codes, np.int32).reshape(len(codes), goods), table)


def _names(names: list[Any], kind: str, case_sensitive: bool) -> Names:
    with located(f"instance.{kind}s"):
        cleaned = Names.given(names, kind, case_sensitive)
    if list(cleaned) != names:
        raise malformed(f"instance.{kind}s", "names as text, without extra white space")
    return cleaned
