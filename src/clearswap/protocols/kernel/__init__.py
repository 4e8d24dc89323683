"""One round of CLEAR on bit sets, compiled by Numba. `reference.py` says the same readably.

`round.py` is the way in, `schedule.py` the main loop and `search.py` RETROSPECT. A search spends
its time passing over goods whose giver it has seen already. `skipping.py` chooses among three ways
to do that, none of which changes the good that is found. `state.py` and `bits.py` have the data,
and `jit.py` and `cache.py` the compiling.
"""
