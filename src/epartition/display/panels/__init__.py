"""One file for each panel of a plot. Each has a `size` in inches, and can `draw` one stratum."""
