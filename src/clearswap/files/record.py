"""Encode and decode the record, which is a whole history as JSON.

`record.schema.json` is the published description of the format.
"""

import hashlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from clearswap.files.amounts import parse_value
from clearswap.files.source import Source, load
from clearswap.files.strict_json import (
    Json,
    canonical_json,
    malformed_error,
    optional_field,
    parse_json,
    position_rows,
    positions,
    refuse_unknown_fields,
    required_field,
)
from clearswap.model import Answer, History, InputError, Instance, Refusal, Round, Swaps
from clearswap.model.errors import located
from clearswap.model.levels import Levels, level_ratio, pair_count
from clearswap.model.limits import MAX_STEPS, check_size
from clearswap.model.names import Names
from clearswap.model.sizes import Received, Sizes
from clearswap.model.swaps import MEMBER_A, MEMBER_B, SIDE_A, SIDE_B, other_side
from clearswap.model.values import Values

FORMAT = "clearswap-record"
_PLAIN_VERSION, _VERSION_WITH_VALUES, _VERSION_WITH_AMOUNTS = _VERSIONS = 1, 2, 3
_FIELDS = ("format", "version", "protocol", "instance", "rounds", "consortium")
_ANSWER_FIELDS = {"answers_a": SIDE_A, "answers_b": SIDE_B}
_INSTANCE_FIELDS = (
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
    "sizes",
    "decimals",
    "unit",
    "received",
)
_LETTERS = {Answer.REJECT: "R", Answer.SILENT: "S", Answer.ASSUMED: "?", Answer.ACCEPT: "A"}
_NO_ANSWER = -1
_BYTE_OF_ANSWER = np.array([ord(_LETTERS[answer]) for answer in Answer], np.uint8)
_ANSWER_OF_BYTE = np.full(256, _NO_ANSWER, np.int8)
_ANSWER_OF_BYTE[_BYTE_OF_ANSWER] = list(Answer)


@dataclass(frozen=True)
class Record:
    """A history and, if a consortium exported it, the log of events as unchecked JSON data."""

    history: History
    log: object = None


def encode_record(history: History) -> Json:
    """Convert a history to the JSON data of a record."""
    return {
        "format": FORMAT,
        "version": _version_for(history.instance),
        "protocol": history.protocol,
        "instance": encode_instance(history.instance),
        "rounds": [_encode_round(closed) for closed in history.rounds],
    }


def read_record(source: Source) -> History:
    """Read a record. This only checks that it is well formed; use `verify` to check its content.

    Args:
        source: A path, `-` for standard input, or an `Upload`.

    Returns:
        The history that the record holds.

    Raises:
        InputError: The file is not a well-formed record, or a later release wrote it in a newer
            format.

    >>> import clearswap as cs
    >>> pool = cs.Instance.from_holdings({"Alder": ["assay"], "Birch": ["imaging"]}, 0.1)
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "plan.json")
    ...     cs.write(cs.plan(pool), path)
    ...     cs.read_record(path)
    <History: clear, 1 round, 1 swap>
    """
    return load_record(source).history


def load_record(source: Source) -> Record:
    """Read a record together with its log of events, if it has one."""
    upload = load(source)
    with located(upload.name):
        data = parse_json(upload)
        if not isinstance(data, dict) or data.get("format") != FORMAT:
            raise InputError(
                "this is not a clearswap record; give a .json file that clearswap wrote"
            )
        if (version := required_field(data, "version", int)) not in _VERSIONS:
            raise InputError(f"this release does not know format {version}; upgrade clearswap")
        refuse_unknown_fields(data, _FIELDS, "the record")
        instance = decode_instance(required_field(data, "instance", dict))
        if version != _version_for(instance):
            raise malformed_error("version", f"{_version_for(instance)} for this instance")
        entries = enumerate(required_field(data, "rounds", list))
        rounds = tuple(
            _decode_round(entry, instance, f"rounds[{position}]") for position, entry in entries
        )
        protocol = required_field(data, "protocol", str)
        if not protocol.isprintable():
            raise malformed_error("protocol", "a name")
        return Record(History(instance, protocol, rounds), data.get("consortium"))


def _version_for(instance: Instance) -> int:
    """Return the oldest format version that can hold the instance.

    Writing the oldest possible version lets older releases read as many records as they can.
    """
    if instance.sizes is not None or instance.received is not None:
        return _VERSION_WITH_AMOUNTS
    return _PLAIN_VERSION if instance.values is None else _VERSION_WITH_VALUES


def _encode_round(closed: Round) -> Json:
    return {
        "proposals": closed.proposals.rows.tolist(),
        **{key: encode_answers(closed.answers[:, side]) for key, side in _ANSWER_FIELDS.items()},
        "refusals": encode_refusals(closed.refusals),
    }


def _decode_round(data: object, instance: Instance, where: str) -> Round:
    refuse_unknown_fields(data, ("proposals", *_ANSWER_FIELDS, "refusals"), where)
    members, goods = instance.holdings.shape
    bounds: tuple[int, ...] = (members, goods, members, goods)
    if instance.sizes is not None:
        bounds += (MAX_STEPS + 1,)
    rows = position_rows(
        required_field(data, "proposals", list, where), bounds, f"{where}.proposals"
    )
    answers = np.empty((len(rows), 2), np.int8)
    for key, side in _ANSWER_FIELDS.items():
        given = decode_answers(required_field(data, key, str, where), f"{where}.{key}")
        if len(given) != len(rows):
            raise malformed_error(f"{where}.{key}", f"{len(rows)} letters, one for each proposal")
        answers[:, side] = given
    # `Swaps.of` puts the earlier member on side a, so the answers must change sides too.
    is_reversed = rows[:, MEMBER_A] > rows[:, MEMBER_B]
    answers[is_reversed] = other_side(answers[is_reversed])
    entries = required_field(data, "refusals", list, where)
    with located(where):
        return Round(Swaps.of(instance, rows), answers, decode_refusals(entries))


def encode_instance(instance: Instance) -> Json:
    """Convert an instance to JSON data. Equal instances give equal data."""
    data: Json = {
        "members": list(instance.members),
        "goods": list(instance.goods),
        "case_sensitive": instance.members.case_sensitive,
        "holdings": [np.flatnonzero(row).tolist() for row in instance.holdings],
        "levels": [
            f"{numerator}/{denominator}" for numerator, denominator in instance.levels.ratios()
        ],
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
    if instance.sizes is not None:
        data["sizes"] = instance.sizes.steps.tolist()
        data["decimals"], data["unit"] = instance.sizes.decimals, instance.sizes.unit
    if instance.received is not None:
        data["received"] = instance.received.rows().tolist()
    return data


def fingerprint(instance: Instance) -> str:
    """Compute a hash that members can compare to confirm that they have the same instance.

    Args:
        instance: Who holds what, and how hard each pair competes.

    Returns:
        The SHA-256 hash of the instance's canonical JSON, in 64 hexadecimal digits.

    >>> import clearswap as cs
    >>> pool = cs.Instance.from_holdings({"Alder": ["assay"], "Birch": ["imaging"]}, 0.1)
    >>> cs.fingerprint(pool) == cs.fingerprint(pool.without("Birch"))
    False
    """
    return hashlib.sha256(canonical_json(encode_instance(instance))).hexdigest()


def decode_instance(data: Json) -> Instance:
    """Rebuild an instance from the output of `encode_instance`. The data is not trusted."""

    def list_field(key: str) -> list[Any]:
        return required_field(data, key, list, "instance")

    refuse_unknown_fields(data, _INSTANCE_FIELDS, "instance")
    size = len(list_field("members"))
    check_size(size, len(list_field("goods")))
    case_sensitive = required_field(data, "case_sensitive", bool, "instance")
    members = _decode_names(list_field("members"), "member", case_sensitive)
    goods = _decode_names(list_field("goods"), "good", case_sensitive)
    if len(list_field("holdings")) != size:
        raise malformed_error("instance.holdings", "one list for each member")
    holdings = np.zeros((size, len(goods)), dtype=bool)
    for i, held in enumerate(list_field("holdings")):
        holdings[i, positions(held, len(goods), f"instance.holdings[{i}]")] = True
    with located("instance.levels"):
        ratios = [level_ratio(text) for text in list_field("levels")]
    codes = positions(list_field("pair_levels"), len(ratios), "instance.pair_levels")
    if len(codes) != pair_count(size):
        raise malformed_error("instance.pair_levels", "one number for each pair")
    barred = position_rows(list_field("barred"), (size, size), "instance.barred")
    first, second = barred.T
    if (first >= second).any():
        raise malformed_error("instance.barred", "pairs of two members in member order")
    absent = frozenset(positions(list_field("absent"), size, "instance.absent").tolist())
    seed = optional_field(data, "tie_seed", int, "instance")
    pairs = frozenset((i, j) for i, j in barred.tolist())
    levels = Levels.from_codes(size, codes, ratios)
    has_values = "values" in data or "good_values" in data
    values = _decode_values(data, size, len(goods)) if has_values else None
    sizes = _decode_sizes(data) if data.keys() & {"sizes", "decimals", "unit"} else None
    received = _decode_received(list_field("received"), holdings) if "received" in data else None
    return Instance(members, goods, holdings, levels, pairs, absent, seed, values, sizes, received)


def _decode_sizes(data: Json) -> Sizes:
    steps = positions(data.get("sizes"), MAX_STEPS + 1, "instance.sizes").astype(np.int64)
    decimals = required_field(data, "decimals", int, "instance")
    unit = required_field(data, "unit", str, "instance")
    with located("instance.sizes"):
        return Sizes(steps, decimals, unit)


def _decode_received(entries: list[Any], holdings: NDArray[np.bool_]) -> Received:
    rows = position_rows(entries, (*holdings.shape, MAX_STEPS + 1), "instance.received")
    members, goods, amounts = rows.astype(np.int64).T
    if (np.diff(np.ravel_multi_index((members, goods), holdings.shape)) <= 0).any():
        raise malformed_error("instance.received", "one row for each member and good, in order")
    return Received(members, goods, amounts)


def _decode_values(data: Json, members: int, goods: int) -> Values:
    texts, rows = (required_field(data, key, list, "instance") for key in ("values", "good_values"))
    with located("instance.values"):
        table = [parse_value(text) for text in texts]
    codes = [positions(row, len(table), "instance.good_values") for row in rows]
    if len(codes) not in (1, members) or any(len(row) != goods for row in codes):
        raise malformed_error(
            "instance.good_values",
            "a single list or one list for each member, with one number for each good",
        )
    with located("instance.values"):
        return Values.from_codes(np.array(codes, np.int32).reshape(len(codes), goods), table)


def _decode_names(names: list[Any], kind: str, case_sensitive: bool) -> Names:
    with located(f"instance.{kind}s"):
        cleaned = Names.given(names, kind, case_sensitive)
    if list(cleaned) != names:
        raise malformed_error(f"instance.{kind}s", "names as text, without extra white space")
    return cleaned


def encode_answers(answers: NDArray[np.int8]) -> str:
    """Encode answers as a string with one letter for each answer."""
    return _BYTE_OF_ANSWER[answers].tobytes().decode()


def decode_answers(letters: str, where: str = "answers") -> NDArray[np.int8]:
    """Decode a string with one letter for each answer. Errors name the string as `where`."""
    answers = _ANSWER_OF_BYTE[np.frombuffer(letters.encode("ascii", "replace"), np.uint8)]
    if not letters.isascii() or (answers == _NO_ANSWER).any():
        raise malformed_error(where, f"made of the letters {''.join(_LETTERS.values())}")
    return answers


def encode_refusals(refusals: tuple[Refusal, ...]) -> list[Json]:
    """Convert standing refusals to JSON data."""
    return [
        {"member": refusal.member, "rule": refusal.rule, "subject": refusal.subject}
        for refusal in refusals
    ]


def decode_refusals(entries: list[object]) -> tuple[Refusal, ...]:
    """Rebuild standing refusals from the output of `encode_refusals`."""
    return tuple(map(_decode_refusal, entries))


def _decode_refusal(entry: object) -> Refusal:
    refuse_unknown_fields(entry, ("member", "rule", "subject"), "a refusal")
    return Refusal(
        required_field(entry, "member", str, "refusals"),
        required_field(entry, "rule", str, "refusals"),
        optional_field(entry, "subject", str, "refusals"),
    )
