"""Write swaps as W3C ODRL 2.2 agreements, for data spaces that enforce usage policies."""

import hashlib
import json
from collections.abc import Iterator
from typing import BinaryIO
from urllib.parse import quote

from clearswap.files.record import fingerprint
from clearswap.files.strict_json import Json
from clearswap.model import History, InputError
from clearswap.model.sizes import Sizes
from clearswap.model.swaps import other_side

_CONTEXT = "http://www.w3.org/ns/odrl.jsonld"
_PROFILE = "urn:clearswap:odrl-profile:1"


def write_odrl(history: History, stream: BinaryIO) -> None:
    """Write an agreement for each completed swap, all in one JSON-LD graph."""
    if history.is_plan:
        raise InputError(
            "nobody has agreed to a plan yet; "
            "write agreements from the result of play, or with consortium export"
        )
    stream.write(f'{{"@context":"{_CONTEXT}","@graph":['.encode())
    for number, agreement in enumerate(_agreements(history)):
        stream.write((b",\n" if number else b"\n") + json.dumps(agreement).encode())
    stream.write(b"\n]}\n")


def _agreements(history: History) -> Iterator[Json]:
    """Yield an agreement for each swap: each side may use the other's good, but not pass it on.

    In ODRL, `use` includes `distribute` and `grantUse`, so the permission conflicts with the
    prohibitions. A conflict makes a policy void unless the policy says that prohibitions win.
    Where goods have sizes, the permission covers a part, and the prohibitions the whole good.
    """
    base = f"urn:clearswap:{fingerprint(history.instance)[:32]}"

    def iri(kind: str, name: str) -> str:
        return f"{base}:{kind}:{quote(name, safe='')}"

    sizes = history.instance.sizes
    for at, swap in enumerate(history.swaps):
        copies: list[Json] = [
            {
                "target": f"{iri('member', side.member_a)}:good:{quote(side.good_a, safe='')}",
                "assigner": iri("member", side.member_a),
                "assignee": iri("member", side.member_b),
            }
            for side in (swap, swap.seen_by(swap.member_b))
        ]
        permitted = copies
        if sizes is not None:
            starts = other_side(history.part_starts)[at].tolist()
            steps, unit = int(history.swaps.amounts[at]), sizes.unit and iri("unit", sizes.unit)
            permitted = [
                copy | {"target": _part(copy["target"], start, start + steps, sizes, unit)}
                for copy, start in zip(copies, starts, strict=True)
            ]
        digest = hashlib.sha256(json.dumps(permitted).encode()).hexdigest()
        yield {
            "@type": "Agreement",
            "uid": iri("swap", digest[:32]),
            "profile": _PROFILE,
            "conflict": "prohibit",
            "permission": [copy | {"action": "use"} for copy in permitted],
            "prohibition": [
                copy | {"action": action}
                for copy in copies
                for action in ("distribute", "grantUse")
            ],
        }


def _part(good: str, start: int, end: int, sizes: Sizes, unit: str) -> Json:
    """Describe the steps of a good from `start` up to `end`, as a collection with a refinement."""
    return {
        "@type": "AssetCollection",
        "source": good,
        "refinement": [
            {
                "leftOperand": "absolutePosition",
                "operator": operator,
                "rightOperand": {"@value": sizes.as_text(steps), "@type": "xsd:decimal"},
            }
            | ({"unit": unit} if unit else {})
            for operator, steps in (("gteq", start), ("lt", end))
        ],
    }
