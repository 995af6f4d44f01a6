"""The two kinds of simulation: generated series, and orders or a policy over demand paths."""
