"""The command line. It parses options, calls the library and prints the results.

`app.py` has the table of commands, and imports a command's module only when it is needed.
"""
