"""Signed receipts and records. OpenSSL is the independent judge of the signatures."""

import base64
import hashlib
import json
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import pytest

import clearswap as cs
from clearswap.consortium.log.signatures import Checkpoint, Signer, VerifierKey, parse_checkpoint
from clearswap.consortium.storage.store import Store
from tests.consortium.test_record import rechain
from tests.support import EXAMPLES, FIXTURES, cli, cli_json, need, upload

NAME = 'Labs "東京"'
STRANGER = Signer("clearswap", bytes(32))
ED25519_PUBLIC_KEY_IN_DER = bytes.fromhex("302a300506032b6570032100")


@pytest.fixture
def exchange(desk):
    """The record as data, and Alder's signed receipt. Both are in files too."""
    cli("consortium", "create", NAME, "holdings.csv", "--competition", "levels.csv", "--start")
    cli("consortium", "export", NAME, "--out", "early.json")
    reply = cli_json("consortium", "decide", NAME, EXAMPLES / "labs" / "answers.csv")
    cli("consortium", "export", NAME, "--out", "record.json")
    Path("receipt.txt").write_text(reply["signed"]["Alder"], encoding="utf-8")
    return json.loads(Path("record.json").read_bytes()), reply["signed"]["Alder"]


def failures(data, *receipts, key=None):
    verdict = cs.verify_record(upload(json.dumps(data)), receipts, key)
    return {check.rule: check.witness.text for check in verdict.failures}


def sign_again(data, signer):
    log = data["consortium"]
    checkpoint = Checkpoint(
        "head", log["name"], log["events"][0]["hash"], len(log["events"]), log["head"]
    )
    log.update(key=str(signer.key), signed=signer.sign(checkpoint.text))


def openssl_accepts(signed_text, key):
    """Take the signed text and the key apart as the specification says, without our code."""
    need(shutil.which("openssl"), "openssl")
    name, key_id, encoded_key = key.split("+", 2)
    text, _, line = signed_text.rpartition("\n\n")
    typed_key, signature = base64.b64decode(encoded_key), base64.b64decode(line.split()[2])
    assert line.split()[:2] == ["—", name]
    assert typed_key[0] == 1
    expected_id = hashlib.sha256(f"{name}\n".encode() + typed_key).hexdigest()[:8]
    assert key_id == signature[:4].hex() == expected_id
    Path("key.der").write_bytes(ED25519_PUBLIC_KEY_IN_DER + typed_key[1:])
    Path("text").write_bytes(f"{text}\n".encode())
    Path("signature").write_bytes(signature[4:])
    check = "openssl pkeyutl -verify -pubin -inkey key.der -rawin -in text -sigfile signature"
    return subprocess.run(check.split(), capture_output=True).returncode == 0


def test_openssl_accepts_our_signatures_and_no_edit(exchange):
    data, receipt = exchange
    key = data["consortium"]["key"]
    for signed_text in (receipt, data["consortium"]["signed"]):
        assert openssl_accepts(signed_text, key)
        assert not openssl_accepts(signed_text.replace("event ", "event 1"), key)


def test_verify_takes_a_receipt_as_a_file_however_it_was_saved(exchange):
    data, receipt = exchange
    Path("saved").write_bytes(receipt.strip().replace("\n", "\r\n").encode("utf-8-sig"))
    key = data["consortium"]["key"]
    shown = cli("verify", "record.json", "--receipt=receipt.txt", "--receipt=saved", "--key", key)
    assert shown.stdout.count("Alder: answered") == 2
    assert "compare it" in cli("verify", "record.json").stdout
    for wrong, message in (
        ("--receipt=missing.txt", "no such file"),
        ("--receipt=holdings.csv", "not a receipt"),
        (f"--key={key[:-1]}", "not a verifier key"),
    ):
        assert message in cli("verify", "record.json", wrong, code=2).stderr


def test_a_receipt_newer_than_the_record_says_to_download_it_again(exchange):
    early, receipt = json.loads(Path("early.json").read_bytes()), exchange[1]
    bare = receipt.split("hash ")[1][:64]
    for given in (receipt, bare):
        assert "download the record again" in failures(early, given)["receipt"]
        assert "contradicts" not in failures(early, given)["receipt"]


@pytest.mark.parametrize("edited", [0, 2])
def test_a_planner_who_rewrites_and_signs_again_is_contradicted(exchange, edited):
    data, receipt = exchange
    data["consortium"]["events"][edited]["time"] = "2000-01-01T00:00:00Z"
    rechain(data)
    assert "not for this record's last event" in failures(data)["signature"]
    store = Store("clearswap.db")
    sign_again(data, store.signer)
    store.close()
    assert failures(data) == {}
    assert "contradicts the record" in failures(data, receipt)["receipt"]


def test_another_key_or_none_does_not_pass_for_the_services(exchange):
    data, receipt = exchange
    key = data["consortium"]["key"]
    forged = STRANGER.sign(receipt.rpartition("\n\n")[0] + "\n")
    assert "does not bear the signature" in failures(data, forged)["receipt"]
    assert failures(data, forged + receipt.rpartition("\n\n")[2]) == {}
    sign_again(data, STRANGER)
    assert list(failures(data, receipt)) == ["receipt"]
    assert list(failures(data, key=key)) == ["signature"]
    del data["consortium"]["key"], data["consortium"]["signed"]
    assert failures(data, receipt) == {}
    assert "not signed" in failures(data, receipt, key=key)["signature"]


def test_a_receipt_cannot_stand_in_for_a_head_or_for_another_consortium(exchange):
    data, receipt = exchange
    old = json.loads((FIXTURES / "v1" / "record.json").read_bytes())
    assert "give that consortium's record" in failures(old, receipt)["receipt"]
    for signed_text in (receipt, None, 7, "x\n\n— clearswap ???\n"):
        data["consortium"]["signed"] = signed_text
        assert list(failures(data)) == ["signature"]


def with_text(signed_text, text):
    """The signed text's signature under another text."""
    return text + "\n" + signed_text.rpartition("\n\n")[2]


def test_a_signature_holds_only_for_the_text_that_was_signed():
    signed_text = STRANGER.sign("one\n")
    assert STRANGER.key.has_signed(signed_text)
    assert not STRANGER.key.has_signed(with_text(signed_text, "two\n"))


@pytest.mark.parametrize("length", [0, 63, 64])
def test_the_name_and_id_of_a_key_do_not_make_a_signature(length):
    signature = base64.b64encode(STRANGER.key.id + bytes(length)).decode()
    assert not STRANGER.key.has_signed(f"one\n\n— {STRANGER.key.name} {signature}\n")


def test_a_rewritten_record_cannot_keep_its_old_signature(exchange):
    data, _ = exchange
    log = data["consortium"]
    log["events"][-1]["time"] = "2000-01-01T00:00:00Z"
    rechain(data)
    log["signed"] = with_text(
        log["signed"], replace(parse_checkpoint(log["signed"]), hash=log["head"]).text
    )
    assert list(failures(data)) == ["signature"]
    assert list(failures(data, key=log["key"])) == ["signature"]


def test_the_signature_of_a_receipt_cannot_be_moved_to_another_event(exchange):
    data, receipt = exchange
    checkpoint = replace(
        parse_checkpoint(receipt), number=1, hash=data["consortium"]["events"][0]["hash"]
    )
    assert list(failures(data, with_text(receipt, checkpoint.text))) == ["receipt"]


def test_a_record_that_was_cut_short_at_a_receipt_is_not_signed_by_that_receipt(exchange):
    data, receipt = exchange
    log, checkpoint = data["consortium"], parse_checkpoint(receipt)
    log.update(events=log["events"][: checkpoint.number], head=checkpoint.hash, signed=receipt)
    assert "signature" in failures(data)


@pytest.mark.parametrize("missing", ["key", "signed"])
def test_a_record_with_half_of_its_signature_fails(exchange, missing):
    data, _ = exchange
    del data["consortium"][missing]
    assert list(failures(data)) == ["signature"]


def test_a_receipt_of_an_earlier_consortium_of_the_same_name_is_told_apart(exchange):
    data, receipt = exchange
    sign_again(data, STRANGER)
    checkpoint = parse_checkpoint(receipt)
    assert failures(data, STRANGER.sign(checkpoint.text)) == {}
    assert list(failures(data, STRANGER.sign(replace(checkpoint, first="0" * 64).text))) == [
        "receipt"
    ]


def test_a_key_survives_being_written_down():
    assert VerifierKey.parse(f" {STRANGER.key}\n") == STRANGER.key
    with pytest.raises(cs.InputError, match="not a verifier key"):
        VerifierKey.parse(str(STRANGER.key).replace("clearswap", "another"))
