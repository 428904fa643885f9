"""Portfolios, scenarios, tail measures and backtests."""
