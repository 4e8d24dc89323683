"""The end, and what follows it."""
