"""Estimate survival, abundance and movement from tagged animals."""
