"""A live exchange and its store. `log` works without the `server` extra.

`service.opened` yields a `Consortium` inside one transaction. The functions of `enrolling`,
`answering` and `ending` change it, and log each change as one of `log.events`.
"""

from clearswap.consortium.log.verification import verify_record

__all__ = ["verify_record"]
