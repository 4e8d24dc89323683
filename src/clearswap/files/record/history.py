"""The record: a whole history as JSON. `record.schema.json` publishes the format."""

import hashlib
import json
from itertools import chain
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from clearswap.files.record.jsonfile import canonical, field, malformed, parse_json
from clearswap.files.source import Source, load
from clearswap.model import History, InputError, Instance, Refusal, Round, Swaps
from clearswap.model.arrays import Indices
from clearswap.model.errors import located
from clearswap.model.levels import Levels, pair_count, parse_level
from clearswap.model.limits import check_size
from clearswap.model.names import Names

FORMAT, VERSION = "clearswap-record", 1
ANSWER_LETTERS = b"RS?A"  # In the order of `Answer`.
Json = dict[str, Any]


def encode_instance(instance: Instance) -> Json:
    """An instance as JSON data. Equal instances give equal data."""
    return {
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


def fingerprint(instance: Instance) -> str:
    """The SHA-256 of an instance's canonical JSON, by which members know they have the same."""
    return hashlib.sha256(canonical(encode_instance(instance))).hexdigest()


def encode_refusal(refusal: Refusal) -> Json:
    """A standing refusal as JSON data."""
    return {"member": refusal.member, "rule": refusal.rule, "subject": refusal.subject}


def encode_answers(answers: NDArray[np.int8]) -> str:
    """A letter for each answer."""
    return np.frombuffer(ANSWER_LETTERS, np.uint8)[answers].tobytes().decode()


def encode_record(history: History) -> Json:
    """A history as JSON data."""
    rounds = [
        {
            "proposals": closed.proposals.array.tolist(),
            "answers_a": encode_answers(closed.answers[:, 0]),
            "answers_b": encode_answers(closed.answers[:, 1]),
            "refusals": list(map(encode_refusal, closed.refusals)),
        }
        for closed in history.rounds
    ]
    head = {"format": FORMAT, "version": VERSION, "protocol": history.protocol}
    return head | {"instance": encode_instance(history.instance), "rounds": rounds}


def write_json(data: Json, stream: BinaryIO) -> None:
    """Write JSON data compactly."""
    stream.write(json.dumps(data, ensure_ascii=False, separators=(",", ":")).encode() + b"\n")


def read_record(source: Source) -> History:
    """Read a record. This checks its form only; `verify` judges what it says."""
    return load_record(source)[0]


def load_record(source: Source) -> tuple[History, Json]:
    """A record's history, and its JSON data with whatever else that holds."""
    upload = load(source)
    with located(upload.name):
        data = parse_json(upload)
        if not isinstance(data, dict) or data.get("format") != FORMAT:
            raise InputError(
                "this is not a clearswap record; give a .json file that clearswap wrote"
            )
        if (version := field(data, "version", int)) != VERSION:
            raise InputError(f"this release does not know format {version}; upgrade clearswap")
        instance = decode_instance(field(data, "instance", dict))
        entries = enumerate(field(data, "rounds", list))
        rounds = tuple(_decode_round(entry, instance, f"rounds[{at}]") for at, entry in entries)
        protocol = field(data, "protocol", str)
        if not protocol.isprintable():
            raise malformed("protocol", "a name")
        return History(instance, protocol, rounds), data


def decode_instance(data: Json) -> Instance:
    """The inverse of `encode_instance`, for data that anyone may have written."""

    def listed(key: str) -> list[Any]:
        return field(data, key, list, "instance")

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
        values = [parse_level(text) for text in listed("levels")]
    codes = positions(listed("pair_levels"), len(values), "instance.pair_levels")
    if len(codes) != pair_count(size):
        raise malformed("instance.pair_levels", "one number a pair")
    barred = _rows(listed("barred"), (size, size), "instance.barred")
    if (barred[:, 0] >= barred[:, 1]).any():
        raise malformed("instance.barred", "pairs of two members in member order")
    absent = frozenset(positions(listed("absent"), size, "instance.absent").tolist())
    seed = None if data.get("tie_seed") is None else field(data, "tie_seed", int, "instance")
    pairs = frozenset((i, j) for i, j in barred.tolist())
    levels = Levels.from_codes(size, codes, values)
    return Instance(members, goods, holdings, levels, pairs, absent, seed)


def decode_refusal(data: object, where: str) -> Refusal:
    """The inverse of `encode_refusal`."""
    member, rule = field(data, "member", str, where), field(data, "rule", str, where)
    has_subject = isinstance(data, dict) and data.get("subject") is not None
    return Refusal(member, rule, field(data, "subject", str, where) if has_subject else None)


def decode_answers(letters: str, count: int, where: str) -> NDArray[np.int8]:
    """The inverse of `encode_answers`, for exactly `count` answers."""
    codes = np.full(256, -1, np.int8)
    codes[list(ANSWER_LETTERS)] = range(len(ANSWER_LETTERS))
    answers = codes[np.frombuffer(letters.encode("ascii", "replace"), np.uint8)]
    if len(answers) != count or (answers < 0).any():
        raise malformed(where, f"{count} of the letters {ANSWER_LETTERS.decode()}")
    return answers


def positions(values: object, bound: int, where: str) -> Indices:
    """A list of whole numbers from 0 up to, but not including, `bound`."""
    numbers = values if isinstance(values, list) else [None]
    if set(map(type, numbers)) <= {int} and (
        not numbers or 0 <= min(numbers) <= max(numbers) < bound
    ):
        return np.array(numbers, dtype=np.int32)
    raise malformed(where, f"a list of whole numbers below {bound}")


def _rows(rows: list[Any], bounds: tuple[int, ...], where: str) -> Indices:
    if set(map(type, rows)) - {list} or set(map(len, rows)) - {len(bounds)}:
        raise malformed(where, f"lists of {len(bounds)} positions")
    array = positions(list(chain.from_iterable(rows)), max(bounds), where).reshape(-1, len(bounds))
    if (wrong := (array >= bounds).any(axis=1)).any():
        raise malformed(f"{where}[{wrong.argmax()}]", "positions within the instance")
    return array


def _names(names: list[Any], kind: str, case_sensitive: bool) -> Names:
    with located(f"instance.{kind}s"):
        cleaned = Names.given(names, kind, case_sensitive)
    if list(cleaned) != names:
        raise malformed(f"instance.{kind}s", "names as text, without extra white space")
    return cleaned


def _decode_round(data: object, instance: Instance, where: str) -> Round:
    bounds = (len(instance.members), len(instance.goods)) * 2
    rows = _rows(field(data, "proposals", list, where), bounds, f"{where}.proposals")
    answers = np.column_stack(
        [
            decode_answers(field(data, key, str, where), len(rows), f"{where}.{key}")
            for key in ("answers_a", "answers_b")
        ]
    )
    turned = rows[:, 0] > rows[:, 2]
    answers[turned] = answers[turned, ::-1]
    entries = field(data, "refusals", list, where)
    with located(where):
        refusals = tuple(decode_refusal(entry, "refusals") for entry in entries)
        return Round(Swaps.of(instance, rows), answers, refusals)
