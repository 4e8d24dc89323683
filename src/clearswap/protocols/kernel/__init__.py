"""One round of CLEAR on bit sets, compiled by Numba.

`protocols/reference.py` has the same algorithm in plain Python, and is the place to start reading.

- `round.py` is the entry point for `clear`, and has the loop over the pairs.
- `search.py` is the paper's RETROSPECT, a depth-first search for an augmenting path.
- `skipping.py` lets that search skip the goods of givers that it has seen, which is where most of
  its time goes. `masks.py`, `summaries.py` and `lists.py` are three implementations, and all find
  the same good.
- `shortest_paths.py` is the entry point for `clear-fast`, and has its own search.
- `repair.py` finds the numbers of swaps when one member stays out, if members hold few goods.
- `state.py` and `bits.py` have the data structures, and `jit.py` compiles and caches the code.

A good is *taken* for a member that holds it or is to receive it, and otherwise *free*. A set of
givers is *tight* for a member if no rearrangement lets it receive one more good from any of them.
The goods that they offer are then *settled*, and later searches ignore them.
"""
