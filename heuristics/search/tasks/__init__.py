"""Searches on a list of tasks, from which the serial builder makes each schedule. They take any shop."""
