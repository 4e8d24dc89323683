"""What can go wrong with a request to a consortium."""

from clearswap.model import InputError


class NotFoundError(InputError):
    """What was asked for does not exist."""


class ConflictError(InputError):
    """The request is sound, but the consortium's state does not allow it."""


class StoreError(InputError):
    """The database cannot be reached or used."""
