"""Generators, designed experiments and their analysis."""
