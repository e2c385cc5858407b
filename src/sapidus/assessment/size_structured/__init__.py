"""An assessment with sizes, sexes, seasons and fleets."""
