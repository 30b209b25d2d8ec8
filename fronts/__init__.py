"""Points and results: dominance, the archive, bounds, indicators and the choice of a point."""
