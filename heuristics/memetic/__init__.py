"""Our own multi-objective search."""
