"""Model formulas in the style of R and lme4. They are parsed here, and never run as Python."""
