"""The compiled core: a shop's task graph, a timetable on it, and the builder and evaluator of that."""
