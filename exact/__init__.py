"""CP-SAT and MILP formulations, and one front search over both."""
