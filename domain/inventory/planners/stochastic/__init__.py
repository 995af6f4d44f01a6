"""`stochastic`: the two-stage programme of Rojas et al. (2019)."""
