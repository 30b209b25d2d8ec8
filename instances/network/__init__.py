"""The shop in whole ticks and flat arrays, which is what every solver reads."""
