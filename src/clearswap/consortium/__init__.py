"""A live exchange and its store. Only `chain` and `replay` work without the `server` extra.

`service.opened` yields a `Consortium` inside one transaction. The functions of `lifecycle`,
`rounds`, `answers` and `deliveries` change it, and log each change as an event.
"""

from clearswap.consortium.replay import verify_record

__all__ = ["verify_record"]
