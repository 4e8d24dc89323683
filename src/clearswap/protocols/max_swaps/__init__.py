"""The `max-swaps` protocol: the most swaps, then the largest gain, then the lowest slot numbers.

A *slot* is a member together with a good that it lacks. A swap fills two slots, so a round is a
matching in the graph of slots.

- `protocol.py` is the entry point.
- `by_matching.py` builds that graph and solves it.
- `by_classes.py` solves an integer program instead, when values are equal and the graph would be
  far larger than the program.
- `optimum.py` has the result type of both.

`tests/protocols/exhaustive.py` states the rule by brute force.
"""
