"""Mail: `outbox` queues messages, `messages` words them, and `sender` sends them by `smtp`."""
