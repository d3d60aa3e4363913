import os

# Text follows the terminal's width, and the tests must not.
os.environ.pop("COLUMNS", None)
