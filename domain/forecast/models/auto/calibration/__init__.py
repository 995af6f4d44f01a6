"""Stage 4: regressions on cross-validated errors, for the mean, the zeros, the spread and the copula."""
