"""Branch and bound over modes and then sequences, for small flexible job shops."""
