"""Tabu search on the critical paths of the disjunctive graph."""
