"""Periods, panels of past demand and outlooks on future demand."""
