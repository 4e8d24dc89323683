"""One round of `max-swaps`: the most swaps, then the largest gain, then the lowest slots.

A slot is a member and a good that she lacks, and a swap joins two. `by_matching.py` solves that
graph. With equal values, `by_classes.py` serves where it would be far larger than an integer
program. `exhaustive.py` states the rule readably, for the tests to hold both to.
"""
