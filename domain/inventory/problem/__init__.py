"""The terms as arrays, and their calendar."""

from domain.inventory.problem.arrays import NEVER, Fleet, Problem

__all__ = ["NEVER", "Fleet", "Problem"]
