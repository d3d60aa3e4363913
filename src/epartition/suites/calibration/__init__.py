"""The numerical work behind the calibrated suite: its cost integrals and its complete-null test."""
