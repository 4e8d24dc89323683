"""The database, and one consortium's rows in it."""

from clearswap.consortium.storage import schema_mail, schema_rounds  # noqa: F401
