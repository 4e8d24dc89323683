"""A whole history as a record, both ways."""

from dataclasses import dataclass

import numpy as np

from clearswap.files.record.answers import (
    decode_answers,
    decode_refusals,
    encode_answers,
    encode_refusals,
)
from clearswap.files.record.fields import field, malformed, position_rows, refuse_unknown_fields
from clearswap.files.record.instance import decode_instance, encode_instance
from clearswap.files.record.jsonfile import Json, parse_json
from clearswap.files.source import Source, load
from clearswap.model import History, InputError, Instance, Round, Swaps
from clearswap.model.errors import located
from clearswap.model.swaps import MEMBER_A, MEMBER_B, SIDE_A, SIDE_B, other_side

FORMAT = "clearswap-record"
_WITHOUT_VALUES, _WITH_VALUES = 1, 2
_FIELDS = ("format", "version", "protocol", "instance", "rounds", "consortium")
_ANSWER_FIELDS = {"answers_a": SIDE_A, "answers_b": SIDE_B}


@dataclass(frozen=True)
class Record:
    """A history and, if a consortium exported it, its log of events as unchecked JSON data."""

    history: History
    log: object = None


def encode_record(history: History) -> Json:
    """A history as JSON data."""
    return {
        "format": FORMAT,
        "version": _version_for(history.instance),
        "protocol": history.protocol,
        "instance": encode_instance(history.instance),
        "rounds": [_encode_round(closed) for closed in history.rounds],
    }


def read_record(source: Source) -> History:
    """Read a record. This checks its form only; `verify` judges what it says.

    Args:
        source: A path, `-` for standard input, or an `Upload`.

    Returns:
        The history in it.

    Raises:
        InputError: The file is not a well-formed record, or is of a later format.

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
    """Read a record with its log."""
    upload = load(source)
    with located(upload.name):
        data = parse_json(upload)
        if not isinstance(data, dict) or data.get("format") != FORMAT:
            raise InputError("this is not a clearswap record; give a .json file that it wrote")
        if (version := field(data, "version", int)) not in (_WITHOUT_VALUES, _WITH_VALUES):
            raise InputError(f"this release does not know format {version}; upgrade clearswap")
        refuse_unknown_fields(data, _FIELDS, "the record")
        instance = decode_instance(field(data, "instance", dict))
        if version != _version_for(instance):
            raise malformed("version", f"{_WITH_VALUES} if the instance has values, and only then")
        entries = enumerate(field(data, "rounds", list))
        rounds = tuple(_decode_round(entry, instance, f"rounds[{at}]") for at, entry in entries)
        protocol = field(data, "protocol", str)
        if not protocol.isprintable():
            raise malformed("protocol", "a name")
        return Record(History(instance, protocol, rounds), data.get("consortium"))


def _version_for(instance: Instance) -> int:
    """The oldest format that can hold it, so that older releases read all that they can."""
    return _WITHOUT_VALUES if instance.values is None else _WITH_VALUES


def _encode_round(closed: Round) -> Json:
    return {
        "proposals": closed.proposals.array.tolist(),
        **{key: encode_answers(closed.answers[:, side]) for key, side in _ANSWER_FIELDS.items()},
        "refusals": encode_refusals(closed.refusals),
    }


def _decode_round(data: object, instance: Instance, where: str) -> Round:
    refuse_unknown_fields(data, ("proposals", *_ANSWER_FIELDS, "refusals"), where)
    members, goods = instance.holdings.shape
    bounds = (members, goods, members, goods)
    rows = position_rows(field(data, "proposals", list, where), bounds, f"{where}.proposals")
    answers = np.empty((len(rows), 2), np.int8)
    for key, side in _ANSWER_FIELDS.items():
        given = decode_answers(field(data, key, str, where), f"{where}.{key}")
        if len(given) != len(rows):
            raise malformed(f"{where}.{key}", f"{len(rows)} letters, one a proposal")
        answers[:, side] = given
    is_turned = rows[:, MEMBER_A] > rows[:, MEMBER_B]  # `Swaps.of` turns these round.
    answers[is_turned] = other_side(answers[is_turned])
    entries = field(data, "refusals", list, where)
    with located(where):
        return Round(Swaps.of(instance, rows), answers, decode_refusals(entries))
