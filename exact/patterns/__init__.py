"""Column generation on a time-indexed model, for jobs of one operation on parallel machines."""
