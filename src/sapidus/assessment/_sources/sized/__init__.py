"""The sources of a stock with sizes, whose likelihoods are written for one year."""
