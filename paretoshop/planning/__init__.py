"""What a planner does with a plan once it exists: explain, compare, repair, tidy, replan and promise."""
