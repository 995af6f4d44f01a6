"""The table of models that stand alone, one file a family."""

from domain.forecast.models.seasonal_naive import SeasonalNaive

SingleModel = SeasonalNaive
