"""CSV in which no label can act on a spreadsheet or a terminal."""

import csv
import io
import math
import re
from numbers import Real
from typing import Any

from epartition.display.sections import Columns, as_list, without_controls

# Where the list separator is a semicolon, a spreadsheet starts a new cell after each one.
_BEFORE_FORMULA = re.compile(r"""(?:^|(?<=;))(?=[\s"]*[-+=@])""")


def as_csv(columns: Columns) -> str:
    """Render a table. Text that a spreadsheet would run as a formula gets an apostrophe."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(map(_inert, columns))
    writer.writerows(zip(*(map(_inert, as_list(c)) for c in columns.values()), strict=True))
    return buffer.getvalue().removesuffix("\n")


def _inert(value: Any) -> Any:
    if isinstance(value, float):
        return "" if math.isnan(value) else value
    if value is None or isinstance(value, int | Real):
        return value
    return _BEFORE_FORMULA.sub("'", without_controls(value))
