"""A live exchange and its store. `verification` works without the `server` extra.

`service.opened` yields a `Consortium` inside one transaction. The functions of `lifecycle`,
`rounds`, `answers` and `deliveries` change it, and log each change as one of `events`.
"""

from clearswap.consortium.verification import verify_record

__all__ = ["verify_record"]
