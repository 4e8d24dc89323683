"""The `max-swaps` protocol: the most swaps, then the largest gain, then the lowest slot numbers.

A round is a matching in the graph of `model/slots.py`.

- `protocol.py` is the entry point.
- `by_matching.py` solves that graph.
- `by_classes.py` solves an integer program instead, when values are equal and the graph would be
  far larger than the program.
- `optimum.py` has the result type of both.

`tests/protocols/exhaustive.py` states the rule by brute force.
"""
