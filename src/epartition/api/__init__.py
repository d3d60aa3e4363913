"""The public functions and the classes of their results. They only join the other stages."""
