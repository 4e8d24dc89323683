"""The database, and one consortium's rows in it."""
