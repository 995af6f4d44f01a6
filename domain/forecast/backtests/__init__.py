"""Backtests: any models over rolling origins, against the seasonal naive."""

from domain.forecast.backtests.job import run_backtest
from domain.forecast.backtests.request import BacktestRequest
from domain.forecast.backtests.results import Backtest

__all__ = ["Backtest", "BacktestRequest", "run_backtest"]
