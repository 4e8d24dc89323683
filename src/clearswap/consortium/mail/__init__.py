"""Send the mail that `storage.outbox` has queued."""
