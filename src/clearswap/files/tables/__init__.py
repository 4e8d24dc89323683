"""From a grid of cells to what it means, with an account of every cell that is not empty.

A reader tells its `ReadReport` which rows and columns it uses, and which it leaves out and why.
Closing the account finds all the rest, and doubts whatever looks as if it changes the meaning.
"""
