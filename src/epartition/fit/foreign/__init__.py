"""Models that the user fitted with statsmodels."""
