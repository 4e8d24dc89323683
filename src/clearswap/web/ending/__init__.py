"""After the last round."""
