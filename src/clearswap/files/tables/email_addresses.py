"""Check email addresses, and find them in text that was pasted from a mail program."""

import re
from itertools import zip_longest

import idna

from clearswap.model import InputError
from clearswap.model.formatting import quote

_ATOM, _LABEL = r"[A-Za-z0-9!#$%&'*+/=?^_`{|}~-]+", r"[a-z0-9]([a-z0-9-]*[a-z0-9])?"
_ADDRESS = re.compile(rf"(?!.*=\?){_ATOM}(\.{_ATOM})*@{_LABEL}(\.{_LABEL})*")
_MAX_ADDRESS_LENGTH = 254
_QUOTED_NAME = re.compile(r'"[^"]*"(?=\s*<)')
_COMMENT = re.compile(r"\([^()@]*\)")
_LIKE_A_DOMAIN = re.compile(r"\w\.[a-z]{2}|[A-Z]\.[A-Z]{2}")  # Not like "St.John".


def parse_email(text: str) -> str:
    """Check one email address, and return it in a form that is safe in a mail header.

    >>> parse_email(" mailto:Legal@Müller.test ")
    'Legal@xn--mller-kva.test'
    """
    local, _, domain = text.strip().removeprefix("mailto:").rpartition("@")
    try:
        # Python's own codec follows IDNA 2003, which turns straße into strasse: another domain.
        encoded = domain.encode("idna") if domain.isascii() else idna.encode(domain, uts46=True)
        address = f"{local}@{encoded.decode().lower()}"
    except UnicodeError:
        address = ""
    if len(address) > _MAX_ADDRESS_LENGTH or not _ADDRESS.fullmatch(address):
        raise InputError(f"{quote(text)} is not an email address; write it as legal@example.org")
    return address


def emails_in(text: str) -> list[str]:
    """Return the addresses in a cell. Anything but an address, its name or a comment is an error.

    >>> emails_in('Desk, Legal <a@x.test>; b@x.test (Ann) ::: c@x.test')
    ['a@x.test', 'b@x.test', 'c@x.test']
    """
    text = _QUOTED_NAME.sub("", text)
    text = _COMMENT.sub(lambda comment: re.sub("[,;]", " ", comment[0]), text)
    found: list[str] = []
    for group in re.split(";|:::", text):
        entries = [entry.strip() for entry in group.split(",") if entry.strip()]
        for entry, following in zip_longest(entries, entries[1:], fillvalue=""):
            if not _begins_a_name(entry, following):
                found += map(parse_email, _addresses_in(entry))
    return found


def _begins_a_name(entry: str, following: str) -> bool:
    """Whether an entry is like "Desk" in "Desk, Legal <a@x.test>"."""
    if "@" in entry or "<" in entry or _LIKE_A_DOMAIN.search(entry):
        return False
    return bool(following) and "@" not in re.split("[<(]", following)[0]


def _addresses_in(entry: str) -> list[str]:
    """Return the parts of an entry that must be addresses."""
    if "<" not in entry and "(" not in entry:
        return entry.split()
    found: list[str] = []
    for part in re.findall(r"<[^<>]*>|[^\s<>()]+", _COMMENT.sub(" ", entry)):
        # A name comes before its address, and may look like a domain, as "Acme.com" does.
        if part.startswith("<") or "@" in part or (found and _LIKE_A_DOMAIN.search(part)):
            found.append(part.strip("<>"))
    return found or [entry]
