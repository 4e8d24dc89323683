"""One round of CLEAR on bit sets, compiled by Numba. `reference.py` says the same readably.

`schedule.py` is the main loop and `search.py` is RETROSPECT. A search spends its time passing
over goods whose giver it has seen already. `skipping.py` chooses among three ways to do that,
none of which changes the good that is found.
"""
