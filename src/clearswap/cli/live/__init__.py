"""The consortium commands, by stage."""
