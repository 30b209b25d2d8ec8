"""Annealing on start times, in which a move costs only as much as it changes."""
