"""What can go wrong with a request to a consortium."""

from clearswap.model import InputError


class NotFoundError(InputError):
    """What was asked for does not exist."""


def no_such_partner(partner: int) -> NotFoundError:
    """For a member who asks about one with whom she has no swap."""
    return NotFoundError(f"you have no swap with member {partner}; see your deliveries")


class ConflictError(InputError):
    """The request is sound, but the consortium's state does not allow it."""


class StoreError(InputError):
    """The database cannot be reached or used."""


class TooOftenError(InputError):
    """The same has been asked too often, and can be asked again after `wait_seconds`."""

    def __init__(self, message: str, wait_seconds: int) -> None:
        super().__init__(message)
        self.wait_seconds = wait_seconds
