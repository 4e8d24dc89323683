"""A live exchange and its store. `log` works without the `server` extra.

`service.opened` yields a `Consortium`, the repository of one consortium inside one transaction.
Each of the other modules holds one feature. Its functions take that `Consortium`, and log their
changes as the events of `log.events`.
"""

from clearswap.consortium.log.verification import verify_record

__all__ = ["verify_record"]
