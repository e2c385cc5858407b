"""Fitting, intervals, checks and model comparison. Nothing here knows of crabs."""
