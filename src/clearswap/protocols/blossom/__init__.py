"""An exact maximum-weight matching in a general graph, by Edmonds's blossom algorithm.

- `three_steps.py` is the entry point. It solves one matching for each step of `max-swaps`.
- `solver.py` finds one matching, by solving growing samples of the edges.
- `auction.py` guesses the duals, for graphs on which the solver is slow without a guess.
- `search.py` is the primal-dual search.
- `forest.py` and `heap.py` have the data structures of the search.

`model/matching.py` has the types of the input and the result, and checks each result.
`protocols/running.py` runs the loops of these modules, compiled by Numba or as plain Python.
"""
