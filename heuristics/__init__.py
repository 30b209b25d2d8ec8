"""Evolutionary and local search on compiled kernels."""
