"""The tuned integral: a plan, its points, the link function and the cross-channel table."""
