"""Generalised ARMA."""
