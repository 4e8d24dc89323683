"""Work out each member's gain from joining once, in the background, and store it.

It takes one more plan for each member. A job does a batch of members, so that a crash loses little
and a small consortium does not wait for all of a large one.
"""

import json
from fractions import Fraction
from functools import partial

from clearswap.audit import joining_gains
from clearswap.consortium import jobs
from clearswap.consortium.jobs import JobKind, Work
from clearswap.consortium.rounds import without_time_limit
from clearswap.consortium.storage.repository import Consortium, PackedHistory

_BATCH_SIZE = 16


def queue_gains(consortium: Consortium) -> None:
    """Queue the jobs for all participants."""
    for batch in sorted(set(_batches(consortium).values())):
        jobs.add(consortium, JobKind.JOINING, batch)


def utility_outside(consortium: Consortium, member: int) -> Fraction | None:
    """Return a participant's utility if it had stayed out, or None if that is not known yet."""
    name = consortium.instance.members[member]
    result = jobs.result_of(consortium, JobKind.JOINING, _batches(consortium)[name], queue_gains)
    return None if result is None else Fraction(json.loads(result)[name])


def prepare_gains(consortium: Consortium, batch: str) -> Work:
    """Prepare the job for one batch of members."""
    names = [name for name, its_batch in _batches(consortium).items() if its_batch == batch]
    return Work(partial(_utilities_outside, consortium.packed(rounds=()), names))


def _batches(consortium: Consortium) -> dict[str, str]:
    names = consortium.instance.participants
    return {name: f"{at // _BATCH_SIZE:04}" for at, name in enumerate(names)}


def _utilities_outside(packed: PackedHistory, names: list[str]) -> bytes:
    start = packed.history
    gains = joining_gains(start, names, protocol=without_time_limit(start.protocol))
    outside = {name: str(start.utility(name).total - gain) for name, gain in gains.items()}
    return json.dumps(outside).encode()
