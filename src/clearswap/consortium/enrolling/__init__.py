"""From a draft to the start."""
