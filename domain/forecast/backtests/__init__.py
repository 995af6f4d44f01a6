"""Backtests: any models over rolling origins, against the seasonal naive."""

from domain.forecast.backtests.job import run_backtest
from domain.forecast.backtests.schema import Backtest, BacktestRequest

__all__ = ["Backtest", "BacktestRequest", "run_backtest"]
