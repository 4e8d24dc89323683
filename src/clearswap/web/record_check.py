"""Verify an uploaded record in a child process, so that the check cannot hold up the service.

Any member can upload any record, and checking one can take minutes and gigabytes. So only one
check runs at a time, with limits on its time and memory. The parent sends a
pickled `_Job` to the child's standard input, and reads a pickled result from its standard output.
"""

import faulthandler
import io
import logging
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace

from clearswap.audit.verification import Verdict
from clearswap.consortium.log.verification import verify_loaded_record
from clearswap.files import Upload, fingerprint
from clearswap.files.record import load_record
from clearswap.files.writers.output import HISTORY_WRITERS
from clearswap.model import InputError
from clearswap.protocols.engine import short_lived

OPTIMUM_SECONDS = 30.0
"""The time for finding one round's optimum. After it, the shares are reported as not checked."""
MAX_SECONDS = 55.0
"""The time after which the child is killed. Proxies commonly give up on a request after 60."""
MAX_MEMORY_BYTES = 2 * 2**30
"""The memory that the child may allocate. This is enforced on Linux only."""
MAX_PLAN_BYTES = 4 * 2**20
"""The size of the largest better plan that is returned, to be embedded in the page."""

_CHILD_COMMAND = [sys.executable, "-P", "-c", f"from {__name__} import run_child; run_child()"]
_OFFLINE_HINT = "Check it on your own computer with the command below."
_running = threading.Lock()
_log = logging.getLogger("clearswap")


class CheckUnfinishedError(Exception):
    """The check did not run to its end, so nothing is known about the record."""


@dataclass(frozen=True)
class CheckResult:
    """What the checking page shows about a record."""

    verdict: Verdict
    """The verdict without its `better_plan`, which can be very large."""
    protocol: str
    fingerprint: str
    has_better_plan: bool
    better_plan_csv: bytes | None
    """The better plan as a swaps file, or None if there is none or it is too large."""


@dataclass(frozen=True)
class _Job:
    record: Upload
    receipts: Sequence[str | Upload]
    key: str | None
    optimum_seconds: float
    max_memory_bytes: int


def check_record(record: Upload, receipts: Sequence[str | Upload], key: str | None) -> CheckResult:
    """Verify a record and receipts against the service's key, and wait for the result.

    Raises:
        InputError: The record or a receipt cannot be read.
        CheckUnfinishedError: Another check is running, or this one ran out of time or failed.
    """
    if not _running.acquire(blocking=False):
        raise CheckUnfinishedError(
            "The service checks one record at a time, and another check is running. "
            "Try again in a minute."
        )
    try:
        result = _run_in_child(_Job(record, receipts, key, OPTIMUM_SECONDS, MAX_MEMORY_BYTES))
    finally:
        _running.release()
    if isinstance(result, InputError):
        raise result
    return result


def _run_in_child(job: _Job) -> CheckResult | InputError:
    try:
        child = subprocess.run(
            _CHILD_COMMAND,
            input=pickle.dumps(job),
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            # Each thread of OpenBLAS reserves memory, which would count against the limit.
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            timeout=MAX_SECONDS,
            check=True,
        )
    except subprocess.TimeoutExpired:
        raise CheckUnfinishedError(
            f"The check was stopped after {MAX_SECONDS:g} seconds, which is this page's limit. "
            f"{_OFFLINE_HINT}"
        ) from None
    except (subprocess.CalledProcessError, OSError) as error:
        _log.error("the check of an uploaded record failed: %s", error)
        raise CheckUnfinishedError(
            "The check stopped unexpectedly, perhaps because the record needs more memory than "
            f"this page allows. {_OFFLINE_HINT}"
        ) from None
    result: CheckResult | InputError = pickle.loads(child.stdout)
    return result


def run_child() -> None:
    """Do one job. This is the entry point of the child process."""
    # If the service is killed, nobody is left to stop this process, so it also stops itself.
    faulthandler.dump_traceback_later(2 * MAX_SECONDS, exit=True)
    job: _Job = pickle.load(sys.stdin.buffer)
    if sys.platform == "linux":
        import resource

        inherited, _ = resource.getrlimit(resource.RLIMIT_DATA)
        if inherited == resource.RLIM_INFINITY or inherited > job.max_memory_bytes:
            resource.setrlimit(resource.RLIMIT_DATA, (job.max_memory_bytes, job.max_memory_bytes))
    with os.fdopen(os.dup(sys.stdout.fileno()), "wb") as to_parent:
        # Anything that a solver prints must not end up in the pickle.
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
        result: CheckResult | InputError
        try:
            result = _verify(job)
        except InputError as error:
            result = InputError(str(error))
        pickle.dump(result, to_parent)


@short_lived()
def _verify(job: _Job) -> CheckResult:
    record = load_record(job.record)
    verdict = verify_loaded_record(
        record, job.receipts, job.key, may_be_unsigned=True, time_limit=job.optimum_seconds
    )
    plan = io.BytesIO()
    if verdict.better_plan is not None:
        HISTORY_WRITERS[".csv"](verdict.better_plan, plan)
    return CheckResult(
        verdict=replace(verdict, better_plan=None),
        protocol=record.history.protocol,
        fingerprint=fingerprint(record.history.instance),
        has_better_plan=verdict.better_plan is not None,
        better_plan_csv=plan.getvalue() if 0 < plan.tell() <= MAX_PLAN_BYTES else None,
    )
