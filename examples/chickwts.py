"""Which feeds give different weights? Run: python examples/chickwts.py [PICTURE]"""

import sys
from pathlib import Path

import pandas as pd

import epartition as ep

chicks = pd.read_csv(Path(__file__).parent / "data/chickwts.csv")
result = ep.pairwise(chicks, response="weight", group="feed")
print(result)

print("\nSafe even under familywise control:", ", ".join(result.fwer()))
print("One of the others, on its own, is", result.check(["casein vs meatmeal"]))

if len(sys.argv) > 1:
    result.plot(sys.argv[1])
