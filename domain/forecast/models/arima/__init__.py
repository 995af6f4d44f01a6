"""Seasonal ARIMA, alone or followed by a regression."""
