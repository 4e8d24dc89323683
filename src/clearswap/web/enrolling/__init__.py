"""From the upload to the start."""
