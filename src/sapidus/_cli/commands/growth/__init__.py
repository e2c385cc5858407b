"""Fit growth by molting, growth curves, maturity and weight."""
