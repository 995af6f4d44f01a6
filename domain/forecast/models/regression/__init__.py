"""Static regressions: least squares, Bayesian and mixed."""
