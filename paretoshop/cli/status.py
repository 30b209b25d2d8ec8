"""The exit statuses."""

DONE = 0
REFUTED = 1  # a faulty schedule, an impossible point, or a shop that has no schedule
BAD_INPUT = 2
NOTHING_FOUND = 3
INTERNAL_ERROR = 70
SIGNALLED = 128  # plus the signal's number, as in a shell
INTERRUPTED = 130
