"""Turn a file or a data frame into a `Table`, which is a grid of text cells.

`document.Document` is the entry point. It detects the format: CSV and other delimited text, xlsx,
xls, ods, Parquet, or a frame in memory.
"""
