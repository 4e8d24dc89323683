"""`outbox` queues messages, `messages` words them, and `sender` sends them in a `session`."""
