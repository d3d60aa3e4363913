"""What the user declares: families, their expressions and model files."""
