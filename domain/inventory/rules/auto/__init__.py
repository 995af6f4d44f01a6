"""The default planner."""

from domain.inventory.rules.auto.method import AutoMethod

__all__ = ["AutoMethod"]
