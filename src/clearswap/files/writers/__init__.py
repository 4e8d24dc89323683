"""Write swaps and histories as CSV, xlsx and ODRL, and write the workbooks that users fill in."""
