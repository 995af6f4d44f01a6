"""Periods, panels of past demand and distributions of future demand."""
