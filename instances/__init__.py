"""The problem: shops, schedules, objectives, the checker, the time grid and file formats."""
