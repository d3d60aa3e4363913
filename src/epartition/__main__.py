"""``python -m epartition``."""

from epartition.cli import main

if __name__ == "__main__":
    main()
