"""Observations become a `Fit`. There is one file for each kind of model."""
