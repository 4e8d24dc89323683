"""Who holds what, or who is in which market.

`layout` finds the table's shape, `long` or `wide` collects its `mentions`, and `reader` merges
those into names and a matrix. `odd_names` and `lookalikes` doubt the names.
"""
