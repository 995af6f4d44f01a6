"""The default forecaster."""

from domain.forecast.models.auto.model import Auto

__all__ = ["Auto"]
