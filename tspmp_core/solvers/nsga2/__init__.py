"""NSGA-II, which looks for a whole front of duration against cost in one run."""
