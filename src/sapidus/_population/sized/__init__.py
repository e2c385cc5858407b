"""A stock of size classes, sexes and seasons, fished by several fleets."""
