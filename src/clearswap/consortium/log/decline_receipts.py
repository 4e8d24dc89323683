"""The signed receipt for a decline that is not in the record, and its check against a record."""

import json
import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

from clearswap.consortium.log.events import Joined, Started
from clearswap.consortium.states import Actor
from clearswap.files.strict_json import Json
from clearswap.model.formatting import quote

OUTSIDE_THE_CHAIN = 0
"""The number of an entry that is not part of the hash chain."""
_TEXT = re.compile(
    r'clearswap decline\nconsortium (".*")\nmember (".*")\nby (member|planner)\n'
    r"after ([0-9a-f]{64})\nhash ([0-9a-f]{64})\n\n"
)


@dataclass(frozen=True)
class DeclineReceipt:
    """A statement that a member declined when the event with the hash `after` was the latest."""

    consortium: str
    member: str
    by: str
    after: str
    hash: str

    @classmethod
    def of(cls, consortium: str, entry: Json) -> Self:
        """Make the statement for a decline's entry."""
        data = entry["data"]
        return cls(consortium, data["member"], data["by"], entry["previous"], entry["hash"])

    @classmethod
    def parse(cls, signed_text: str) -> Self | None:
        """Read a statement without checking its signature. Return None if the text is not one."""
        if found := _TEXT.match(signed_text):
            consortium, member, *rest = found.groups()
            with suppress(json.JSONDecodeError):
                return cls(json.loads(consortium), json.loads(member), *rest)
        return None

    @property
    def text(self) -> str:
        """The text that is signed."""
        return (
            f"clearswap decline\nconsortium {json.dumps(self.consortium)}\n"
            f"member {json.dumps(self.member)}\nby {self.by}\n"
            f"after {self.after}\nhash {self.hash}\n"
        )

    def contradiction(self, entries: list[Json], participants: Collection[str]) -> str | None:
        """Say how the entries of an unbroken chain contradict the decline, if they do."""
        hashes = [entry["hash"] for entry in entries]
        if self.after not in hashes:
            return (
                "The decline follows an event that this record lacks. Either the history was "
                "changed, or the receipt is for another consortium."
            )
        for entry in entries[hashes.index(self.after) + 1 :]:
            data = entry.get("data")
            is_join = entry.get("kind") == Joined.kind and isinstance(data, dict)
            if is_join and entry["data"].get("member") == self.member:
                if self.by == Actor.MEMBER and entry["data"].get("by") != Actor.MEMBER:
                    return (
                        f"{quote(self.member)} declined, and the planner then enrolled it in "
                        f"event {entry['number']}. Keep both files as proof."
                    )
                return None
        if self.member in participants and any(e.get("kind") == Started.kind for e in entries):
            return (
                f"{quote(self.member)} declined and did not join again, but takes part. Keep both "
                "files as proof."
            )
        return None
