"""The default forecaster."""

from domain.forecast.auto.model import Auto

__all__ = ["Auto"]
