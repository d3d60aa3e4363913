"""Rerun every timing in docs/performance.md: python benchmarks/speed.py"""

import subprocess
import sys
from pathlib import Path

# A process each, so that one's memory and imports do not count toward the next.
NAMES = "command null_sets linear_families hierarchies unrestricted permutations models restricted"
for name, *parts in map(
    str.split, [*NAMES.split(), "sums", "planning", "gates time", "familywise speed"]
):
    subprocess.run([sys.executable, Path(__file__).with_name(f"{name}.py"), *parts], check=True)
