"""A solver that learns from conflicts, and keeps what it has learnt from one point of a front to the next."""
