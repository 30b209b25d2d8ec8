"""The memetic search: operators, each of which says when it applies, and their control."""
