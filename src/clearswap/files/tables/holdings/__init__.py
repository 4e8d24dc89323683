"""Read a table of who holds which goods, or of who is in which market.

`reader` is the entry point. It asks `layout` for the table's shape, and `long` or `wide` for the
`raw` names and holdings. It then merges those into names and a matrix, and asks `name_checks` for
warnings about the names.
"""
