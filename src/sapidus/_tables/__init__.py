"""Users' files to clean DataFrames, and DataFrames to checked columns."""
