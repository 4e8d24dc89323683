"""The `consortium` commands, which run a live exchange. They need the extra `server`."""
