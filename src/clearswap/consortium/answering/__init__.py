"""The rounds, and members' answers to them."""
