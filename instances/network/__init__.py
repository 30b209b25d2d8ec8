"""The shop in whole ticks and flat arrays, which every solver and bound reads."""
