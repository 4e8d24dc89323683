"""An exact maximum-weight matching in a general graph, by Edmonds's blossoms, compiled by Numba.

`solver.py` is the way in. It solves ever larger samples of the edges with `search.py`, which works
on the data of `forest.py`, `nesting.py` and `agenda.py`. `certificate.py` checks the result and
shares no code with them. Nothing here knows of members or goods.
"""
