"""Where exact and heuristic search meet."""
