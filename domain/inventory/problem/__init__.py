"""The terms as arrays, and their calendar."""

from domain.inventory.problem.arrays import Fleet, Problem

__all__ = ["Fleet", "Problem"]
