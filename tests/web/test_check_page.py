"""The page on which a member verifies a record against a receipt."""

import base64
import html
import os
import re
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import clearswap as cs
from clearswap.web import record_check
from tests.web.records import forged_plan, honest_plan
from tests.web.servers import wait_until


def check(member, record, receipt="", status=200):
    files = {"record": ("record.json", record)}
    return html.unescape(member.submit("/check", {"pasted": receipt}, files, status=status).text)


def conclusion(page):
    return re.search('role="status"><b>(.*?)</b>', page)[1]


@pytest.fixture
def as_record(tmp_path):
    def encode(history):
        cs.write(history, tmp_path / "record.json")
        return (tmp_path / "record.json").read_bytes()

    return encode


@pytest.fixture
def slow_check(tmp_path, monkeypatch):
    """Make the child write its process id to `started`, and wait until `release` exists."""
    started, release = tmp_path / "started", tmp_path / "release"
    *python, run_child = record_check._CHILD_COMMAND
    wait = (
        "import os, pathlib, time\n"
        f"pathlib.Path({str(started)!r}).write_text(str(os.getpid()))\n"
        f"while not os.path.exists({str(release)!r}): time.sleep(0.05)\n"
    )
    monkeypatch.setattr(record_check, "_CHILD_COMMAND", [*python, wait + run_child])
    return started, release


def test_only_an_unedited_record_that_holds_the_receipt_passes(finished):
    alder = finished["Alder"]
    record = alder.page("/me/record.json")
    receipt = alder.read("/api/me/receipts")[-1]["receipt"]
    page = check(alder, record, receipt)
    assert conclusion(page) == "Verified."
    assert "notice done" in page
    assert "notice problem" not in page
    assert "notice partly" not in page
    edited = record.replace('"Pool"', '"Other"')
    assert conclusion(check(alder, edited, receipt)) == "NOT verified."
    assert conclusion(check(alder, record, "0" * 64)) == "NOT verified."


def test_a_forged_plan_fails_with_the_losses_and_the_better_plan(started, as_record, tmp_path):
    page = check(started["Alder"], as_record(forged_plan()))
    verdict = cs.verify(forged_plan())
    [failure] = verdict.failures
    assert conclusion(page) == "NOT verified."
    assert failure.witness.text in page
    assert "<li>Birch</li>" in page
    cs.write(verdict.better_plan, tmp_path / "better.csv")
    offered = base64.b64decode(re.search('href="data:text/csv;base64,(.*?)"', page)[1])
    assert offered == (tmp_path / "better.csv").read_bytes()


def test_unchecked_shares_and_caveats_are_stated_as_by_the_command(started, as_record, monkeypatch):
    monkeypatch.setattr(record_check, "OPTIMUM_SECONDS", 0)
    page = check(started["Alder"], as_record(forged_plan()))
    summary = cs.verify(forged_plan(), time_limit=0).summary
    assert conclusion(page).startswith("Verified, except for the shares")
    assert [sentence for sentence in summary if sentence not in page] == []
    assert "notice done" not in page
    assert "This record is not about your exchange" in page
    assert "No signature was checked" in page
    assert "You gave no receipt" in page


def test_a_file_that_is_no_record_is_named(started):
    assert "record.json: this is not a clearswap record" in check(
        started["Alder"], "{}", status=400
    )


def test_the_service_goes_on_while_a_check_runs(started, as_record, slow_check):
    has_started, release = slow_check
    record = as_record(honest_plan())
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(check, started["Alder"], record)
        try:
            wait_until(has_started.exists)
            assert started["Birch"].read("/health") == {"status": "ok"}
            started.answer("Birch", everything="accept", submit=True)
            assert "another check is running" in check(started["Cedar"], record, status=503)
            assert not running.done()
        finally:
            release.touch()
        assert conclusion(running.result()) == "Verified."


def test_a_check_is_ended_at_the_time_limit(started, as_record, slow_check, monkeypatch):
    has_started, _ = slow_check
    monkeypatch.setattr(record_check, "MAX_SECONDS", 2)
    page = check(started["Alder"], as_record(honest_plan()), status=503)
    assert "stopped after 2 seconds" in page
    assert "on your own computer with the command below" in page
    assert not record_check._running.locked()
    with pytest.raises(ProcessLookupError):
        os.kill(int(has_started.read_text()), 0)


@pytest.mark.skipif(sys.platform != "linux", reason="memory is limited on Linux only")
def test_running_out_of_memory_is_a_message(started, as_record, monkeypatch):
    monkeypatch.setattr(record_check, "MAX_MEMORY_BYTES", 2**20)
    padded = as_record(honest_plan()) + b" " * 2**25
    assert "needs more memory" in check(started["Alder"], padded, status=503)


def test_a_crash_is_a_message(started, monkeypatch):
    crash = [sys.executable, "-c", "import os; os._exit(139)"]
    monkeypatch.setattr(record_check, "_CHILD_COMMAND", crash)
    assert "The check stopped unexpectedly" in check(started["Alder"], "{}", status=503)
