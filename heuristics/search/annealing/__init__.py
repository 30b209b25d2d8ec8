"""The general search: simulated annealing on a timetable, under every rule and for any objectives."""
