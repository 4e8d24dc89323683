"""Tables and columns for mail."""
