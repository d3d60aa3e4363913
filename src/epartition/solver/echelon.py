"""Sparse Gaussian elimination in exact integers."""

import math
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction

from epartition.solver.formulas import Direction, Point

Row = dict[int, int]
"""Coefficients by column. Parameters count from 0; negative columns are only carried along."""

_CONSTANT = -1


def equation(direction: Direction, value: Fraction) -> Row:
    """Return the row that says ``direction · parameters == value``."""
    row = {parameter: coefficient * value.denominator for parameter, coefficient in direction}
    if value:
        row[_CONSTANT] = -value.numerator
    return row


class Echelon:
    """Independent rows, each with a highest column of its own.

    After each row, `charge` is told the work that it took, apart from the first `free` in all.

    Attributes
    ----------
    work : int
        The entries handled so far, long integers counting for more.
    """

    def __init__(self, charge: Callable[[int], None] | None = None, free: int = 0) -> None:
        self._rows: dict[int, Row] = {}
        self.work, self._paid, self._charge = 0, free, charge

    def reduce(self, row: Row) -> Row:
        """Subtract known rows until the highest column is new. Empty if they imply the row."""
        while row and (pivot := max(row)) in self._rows:
            known = self._rows[pivot]
            own, other = known[pivot], row[pivot]
            row = {column: value * own for column, value in row.items()}
            for column, value in known.items():
                row[column] = row.get(column, 0) - value * other
            divisor = math.gcd(*row.values())
            self.work += len(row) * (1 + own.bit_length() // 64)
            row = {column: value // divisor for column, value in row.items() if value}
        if self._charge is not None and self.work > self._paid:
            self._charge(self.work - self._paid)
            self._paid = self.work
        return row

    def add(self, row: Row) -> Row:
        """Keep the row if it is independent; if not, return what is left in negative columns."""
        row = self.reduce(row)
        if row and (pivot := max(row)) >= 0:
            self._rows[pivot] = row
            return {}
        return row

    def extended(self, rows: Sequence[Row]) -> "Echelon | None":
        """Return a copy with these rows too; None unless every one is independent."""
        larger = Echelon()
        larger._rows = dict(self._rows)
        for row in rows:
            larger.add(row)
        return larger if len(larger._rows) == len(self._rows) + len(rows) else None

    def solve(self, preferred: Mapping[int, Fraction]) -> Point:
        """Solve rows made by `equation`; a parameter that they leave free keeps its value."""
        point = {**preferred, _CONSTANT: Fraction(1)}
        for pivot, row in sorted(self._rows.items()):
            rest = sum(value * point[column] for column, value in row.items() if column != pivot)
            point[pivot] = Fraction(-rest, row[pivot])
        del point[_CONSTANT]
        return point
