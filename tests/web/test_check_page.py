"""The page on which a member verifies a record against a receipt."""


def passes(member, record, receipt):
    files = {"record": ("record.json", record)}
    page = member.submit("/check", {"pasted": receipt}, files, status=200).text
    assert ("notice done" in page) != ("notice problem" in page)
    return "notice done" in page


def test_only_an_unedited_record_that_holds_the_receipt_passes(finished):
    alder = finished["Alder"]
    record = alder.page("/me/record.json")
    receipt = alder.read("/api/me/receipts")[-1]["receipt"]
    assert passes(alder, record, receipt)
    assert not passes(alder, record.replace('"Pool"', '"Other"'), receipt)
    assert not passes(alder, record, "0" * 64)
