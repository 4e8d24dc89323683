"""What the service signs: that one event of one consortium has a certain hash."""

import json
import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

from clearswap.consortium.log.notes import unverified_text

PinKind = Literal["receipt", "head"]
_TEXT = re.compile(
    r'clearswap (receipt|head)\nconsortium (".*")\nfirst ([0-9a-f]{64})\n'
    r"event ([1-9][0-9]{0,9})\nhash ([0-9a-f]{64})\n"
)


@dataclass(frozen=True)
class Pin:
    """Through the chain, it also pins every event before that one."""

    kind: PinKind
    """A head also says that this was the last event when the record was exported."""
    consortium: str
    first: str
    """The hash of the first event, as a name can be used again after a deletion."""
    number: int
    hash: str

    @property
    def text(self) -> str:
        """The text of its note."""
        return (
            f"clearswap {self.kind}\nconsortium {json.dumps(self.consortium)}\n"
            f"first {self.first}\nevent {self.number}\nhash {self.hash}\n"
        )


def pin_in(note: str) -> Pin | None:
    """What a note pins, whoever signed it. None if it is no note of ours."""
    if found := _TEXT.fullmatch(unverified_text(note) or ""):
        kind, name, first, number, digest = found.groups()
        with suppress(json.JSONDecodeError):
            is_head = kind == "head"
            return Pin(
                "head" if is_head else "receipt", json.loads(name), first, int(number), digest
            )
    return None
