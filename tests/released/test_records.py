"""Version 2 records that release 524464e wrote are read whole, and their signatures hold."""

import json
from fractions import Fraction

import pytest

import clearswap as cs
from tests.released.support import service_on
from tests.support import FIXTURES, cli, upload

V2 = FIXTURES / "v2"
KEY = (V2 / "key.txt").read_text(encoding="utf-8").strip()
RECEIPTS = json.loads((V2 / "receipts.json").read_bytes())
SIGNED_RECORD = V2 / "signed-record.json"


def failed_rules(verdict):
    return [check.rule for check in verdict.failures]


def with_a_wrong_signature(signed_text):
    """Change a character of the signature itself, and keep the key's id and the padding."""
    return signed_text[:-20] + ("B" if signed_text[-20] == "A" else "A") + signed_text[-19:]


def test_a_record_keeps_its_instance():
    instance = cs.read_record(V2 / "record.json").instance
    assert instance.value("Elm", "assay") == Fraction(10, 3)
    assert instance.value("Alder", "assay") == 3
    assert cs.fingerprint(instance) == (
        "ac151e871ebd973f6cc33cdfe8c762a013ba4ef4b2645bcf8550b3d7447ac778"
    )


def test_a_record_is_written_back_unchanged(tmp_path):
    cs.write(cs.read_record(V2 / "record.json"), tmp_path / "record.json")
    assert (tmp_path / "record.json").read_bytes() == (V2 / "record.json").read_bytes()


@pytest.mark.parametrize("name", ["record.json", "signed-record.json", "running-record.json"])
def test_a_record_verifies(name):
    cli("verify", V2 / name)


@pytest.mark.parametrize("member", RECEIPTS)
def test_a_signed_receipt_verifies(member, tmp_path):
    (tmp_path / "receipt.txt").write_text(RECEIPTS[member], encoding="utf-8")
    cli("verify", SIGNED_RECORD, "--key", KEY, "--receipt", tmp_path / "receipt.txt")


def test_a_receipt_with_a_wrong_signature_fails():
    receipt = with_a_wrong_signature(RECEIPTS["Alder"])
    assert failed_rules(cs.verify_record(SIGNED_RECORD, [receipt], KEY)) == ["receipt"]


def test_a_receipt_of_another_consortium_fails():
    verdict = cs.verify_record(V2 / "running-record.json", [RECEIPTS["Alder"]], KEY)
    assert failed_rules(verdict) == ["receipt"]


def test_a_record_with_a_wrong_signature_fails():
    record = json.loads(SIGNED_RECORD.read_bytes())
    record["consortium"]["signed"] = with_a_wrong_signature(record["consortium"]["signed"])
    assert failed_rules(cs.verify_record(upload(json.dumps(record)), key=KEY)) == ["signature"]


def test_a_record_fails_under_the_key_of_another_installation(tmp_path):
    with service_on(f"sqlite:///{tmp_path}/other.db") as service:
        other_key = service.verifier_key()
    assert failed_rules(cs.verify_record(SIGNED_RECORD, key=other_key)) == ["signature"]
