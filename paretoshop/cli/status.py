"""The exit statuses."""

DONE = 0
REFUTED = 1  # a faulty schedule, an impossible point, or a shop that has no schedule
BAD_INPUT = 2
NOTHING_FOUND = 3
INTERRUPTED = 130
