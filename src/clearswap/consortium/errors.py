"""The errors that a request to a consortium can raise."""

from clearswap.model import InputError


class NotFoundError(InputError):
    """What was asked for does not exist."""


def no_such_partner(partner: int) -> NotFoundError:
    """Build the error for a member that asks about a member with which it has no swap."""
    return NotFoundError(f"you have no swap with member {partner}; see your deliveries")


class ConflictError(InputError):
    """The request is valid, but the consortium's state does not allow it."""


class OutdatedError(ConflictError):
    """A confirmation was refused, because what its page showed has changed."""


class StoreError(InputError):
    """The database cannot be reached or used."""


class TooOftenError(InputError):
    """A rate limit was reached. The request can be repeated after `wait_seconds`."""

    def __init__(self, message: str, wait_seconds: int) -> None:
        super().__init__(message)
        self.wait_seconds = wait_seconds
