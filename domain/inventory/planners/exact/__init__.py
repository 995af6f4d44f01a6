"""`exact`: the best plan under known demand, with a bound."""
