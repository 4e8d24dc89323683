"""One round of CLEAR on bit sets, compiled by Numba. `reference.py` says the same readably.

`schedule.py` is the main loop and `search.py` is RETROSPECT. A search spends its time passing
over goods whose giver it has seen already; `masks.py` and `summaries.py` are two ways to skip
them, for rows of few goods and of many. Neither changes which good is found.
"""
