"""One module an analysis, named for it, whose ``page(result)`` describes its report."""
