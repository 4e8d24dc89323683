"""From bytes to a grid of text cells: CSV and its relatives, xlsx, xls and ods."""
