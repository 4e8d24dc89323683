"""Interpret a grid of cells as holdings, levels, values, swaps or another kind of table.

Each reader records in a `ReadReport` which rows and columns it uses, and which it leaves out and
why. Closing the report finds the columns that the reader did not mention, and warns of any that may
change the table's meaning. So the report covers every cell that is not empty.
"""
