"""Annealing on a list of the operations, from which each trial is built anew. It takes buffers."""
