"""Models of a stock's abundance. :func:`sapidus.assess` fits them from a stock file."""

__all__: list[str] = []
