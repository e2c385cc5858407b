"""Summaries, HTML and figures, drawn from a result alone."""
