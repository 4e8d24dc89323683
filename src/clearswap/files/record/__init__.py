"""The record: a whole history as JSON, both ways. `schema.json` publishes the format."""
