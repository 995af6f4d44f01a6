"""Stage 2: multiplicative factors for the calendar and the covariates."""
