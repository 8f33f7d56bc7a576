"""Validation scenarios from equations that are not the package's. See `catalogue.SCENARIOS`."""
