"""Criteria, the backtest and rankings."""
