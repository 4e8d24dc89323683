"""An exact maximum-weight matching in a general graph, by Edmonds's blossoms, compiled by Numba.

`three_steps.py` is the way in, and asks `solver.py` for three matchings. That solves ever larger
samples of the edges, which `pricing.py` chooses. `search.py` does the work, on the data of
`forest.py`, `nesting.py` and `heap.py`. `certificate.py` checks each result, and shares no code
with them.
"""
