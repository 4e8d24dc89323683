"""From a history to files: CSV, xlsx, ODRL, and a file for each member."""
