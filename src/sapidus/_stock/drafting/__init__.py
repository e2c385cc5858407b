"""Commented stock files for a user's tables, with guesses for them to confirm."""
