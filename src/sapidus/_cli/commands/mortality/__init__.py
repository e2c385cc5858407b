"""Estimate natural, fishing and total mortality."""
