"""Forecasting: a panel goes in, joint sample paths come out."""
