"""A fit becomes `Means`, and `Pairs` says which of them are compared."""
