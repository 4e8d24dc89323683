"""Round 1 of `clear-fast`: CLEAR's number of swaps for each pair, by shortest paths.

What one member receives is a matching between her partners and the goods that she lacks. To take
one more good from a partner, she may have to get some of that partner's goods from others. Which
path makes that room does not change how many swaps fit, so this takes a shortest one. It is the
method of distance labels for maximum flow, with the labels kept from one pair to the next.

`round.py` is the way in, `pairs.py` the main loop, `paths.py` the search and `state.py` the data.
"""
