"""One module a subject, whose ``measure()`` yields a ``Row`` for each figure."""
