"""Tables and columns for rounds."""
