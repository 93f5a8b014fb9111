"""From a fit to a decision: trend and fit checks, targets and release time."""
