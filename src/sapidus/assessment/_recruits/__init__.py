"""The recruits to come, for any kind that estimates those of the past."""
