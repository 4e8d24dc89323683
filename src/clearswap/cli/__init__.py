"""The command line: parse, call, present.

Modules here import the rest of clearswap inside their functions, so that `--help` loads neither
NumPy nor Numba.
"""
