"""What surrounds a model: training data, judgements, covariates, warnings and groups."""

from domain.forecast.pipeline.future import FutureDemand, future_demand

__all__ = ["FutureDemand", "future_demand"]
