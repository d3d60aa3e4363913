"""Evidence to e_S: one file for each suite, built on one of the shapes in `shapes`."""
