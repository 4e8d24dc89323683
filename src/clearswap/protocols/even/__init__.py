"""`clear-even`: CLEAR in which pairs of equal level take turns, and goods are swapped in parts.

Read `reference.py` first, which states the rule. `protocol.py` plans a round in three stages:

1. `volumes.py` finds how much each pair swaps. It keeps one flow for each member (`flows.py`).
2. `pieces.py` turns the flows into a few pieces of goods, and pairs the pieces into swaps.
3. After rejections, `filling.py` replaces the swaps that would repeat one.

The loops run compiled or, for small instances, as plain Python (`protocols/running.py`).
"""
