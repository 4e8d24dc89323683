"""The chain of events: its kinds, its hashes and signatures, and checking it offline."""
