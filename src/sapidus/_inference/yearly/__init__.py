"""Models that are too large to unroll: one year is compiled, and the chain rule joins the years."""
