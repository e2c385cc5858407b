"""From a stock file with a ``[structure]`` to a size-structured model and its data."""
