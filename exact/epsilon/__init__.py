"""The epsilon-constraint search for a front, over any formulation."""
