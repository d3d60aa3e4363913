"""The panels of a figure. Each draws one stratum, and says what its marks mean."""
