"""Each user's first pages, whatever the stage."""
