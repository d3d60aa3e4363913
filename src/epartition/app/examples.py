"""Real data to try, with the answers to the questions that suit them."""

from typing import NamedTuple

from epartition.app.choices import Choices


class Example(NamedTuple):
    """A study. Spaces part its `rows`."""

    title: str
    rows: str
    choices: Choices

    @property
    def table(self) -> str:
        """The rows as CSV."""
        return "\n".join(self.rows.split()) + "\n"


_PLANTS = """
    ctrl,trt1,trt2 4.17,4.81,6.31 5.58,4.17,5.12 5.18,4.41,5.54 6.11,3.59,5.5 4.5,5.87,5.37
    4.61,3.83,5.29 5.17,6.03,4.92 4.53,4.89,6.15 5.33,4.32,5.8 5.14,4.69,5.26
"""
_OATS = """
    block,variety,nitro,yield I,Victory,n0,111 I,Victory,n2,130 I,Victory,n4,157
    I,Victory,n6,174 I,GoldenRain,n0,117 I,GoldenRain,n2,114 I,GoldenRain,n4,161
    I,GoldenRain,n6,141 I,Marvellous,n0,105 I,Marvellous,n2,140 I,Marvellous,n4,118
    I,Marvellous,n6,156 II,Victory,n0,61 II,Victory,n2,91 II,Victory,n4,97 II,Victory,n6,100
    II,GoldenRain,n0,70 II,GoldenRain,n2,108 II,GoldenRain,n4,126 II,GoldenRain,n6,149
    II,Marvellous,n0,96 II,Marvellous,n2,124 II,Marvellous,n4,121 II,Marvellous,n6,144
    III,Victory,n0,68 III,Victory,n2,64 III,Victory,n4,112 III,Victory,n6,86
    III,GoldenRain,n0,60 III,GoldenRain,n2,102 III,GoldenRain,n4,89 III,GoldenRain,n6,96
    III,Marvellous,n0,89 III,Marvellous,n2,129 III,Marvellous,n4,132 III,Marvellous,n6,124
    IV,Victory,n0,74 IV,Victory,n2,89 IV,Victory,n4,81 IV,Victory,n6,122 IV,GoldenRain,n0,64
    IV,GoldenRain,n2,103 IV,GoldenRain,n4,132 IV,GoldenRain,n6,133 IV,Marvellous,n0,70
    IV,Marvellous,n2,89 IV,Marvellous,n4,104 IV,Marvellous,n6,117 V,Victory,n0,62
    V,Victory,n2,90 V,Victory,n4,100 V,Victory,n6,116 V,GoldenRain,n0,80 V,GoldenRain,n2,82
    V,GoldenRain,n4,94 V,GoldenRain,n6,126 V,Marvellous,n0,63 V,Marvellous,n2,70
    V,Marvellous,n4,109 V,Marvellous,n6,99 VI,Victory,n0,53 VI,Victory,n2,74 VI,Victory,n4,118
    VI,Victory,n6,113 VI,GoldenRain,n0,89 VI,GoldenRain,n2,82 VI,GoldenRain,n4,86
    VI,GoldenRain,n6,104 VI,Marvellous,n0,97 VI,Marvellous,n2,99 VI,Marvellous,n4,119
    VI,Marvellous,n6,121
"""
_FIBRE = """
    machine,strength,diameter A,36,20 A,41,25 A,39,24 A,42,25 A,49,32 B,40,22 B,48,28 B,39,22
    B,45,30 B,44,28 C,35,21 C,37,23 C,42,26 C,34,21 C,32,15
"""
_MACHINES = """[hypotheses]
"all alike" = "A == B == C"
"A equals C" = "A == C"
"B is far from C" = "abs(B - C) >= 5"
"""

EXAMPLES = {
    "plants": Example(
        "Plant growth under two treatments (Dobson 1983)", _PLANTS, {"group": [], "blocks": []}
    ),
    "oats": Example(
        "Oats in a split plot (Yates 1935)",
        _OATS,
        {
            "response": ["yield"],
            "group": ["nitro"],
            "formula": "~ variety * nitro + (1 | block/variety)",
        },
    ),
    "fibre": Example(
        "Hypotheses about three machines (Montgomery 2013)",
        _FIBRE,
        {
            "response": ["strength"],
            "group": ["machine"],
            "formula": "~ machine + diameter",
            "question": "family",
            "family": _MACHINES,
        },
    ),
}
