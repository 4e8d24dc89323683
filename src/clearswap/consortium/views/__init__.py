"""What the planner and each member are shown."""
