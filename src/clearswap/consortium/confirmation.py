"""Make a confirmation apply only to what its page showed.

The page sends a digest of its facts back with the form. The change checks it in its own
transaction.
"""

import hashlib

from clearswap.consortium.errors import OutdatedError


def digest(facts: object) -> str:
    """Hash what a page shows. Use plain values, lists, rows or dataclasses, and no sets."""
    return hashlib.sha256(ascii(facts).encode()).hexdigest()


def require_unchanged(seen: str | None, facts: object) -> None:
    """Raise `OutdatedError` unless `seen` is the digest of `facts`. A script may send none."""
    if seen is not None and seen != digest(facts):
        raise OutdatedError("something has changed since you opened that page; look at it again")
