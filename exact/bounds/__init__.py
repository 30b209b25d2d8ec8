"""Lower bounds on single objectives and on the whole front."""
