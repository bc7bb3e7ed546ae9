"""The six ways to compare two values, spelt as a deal spells them."""

import operator
from enum import StrEnum
from fractions import Fraction


class Comparator(StrEnum):
    LESS = "<"
    AT_MOST = "<="
    GREATER = ">"
    AT_LEAST = ">="
    EQUAL = "="
    UNEQUAL = "!="

    def holds(self, left: Fraction | int, right: Fraction | int) -> bool:
        return bool(OPERATORS[self](left, right))

    @property
    def opposite(self) -> "Comparator":
        """It holds exactly where this one fails."""
        return Comparator({"<": ">=", "<=": ">", ">": "<=", ">=": "<", "=": "!=", "!=": "="}[self])

    @property
    def mirrored(self) -> "Comparator":
        """It says the same when the two sides are swapped."""
        return Comparator({"<": ">", "<=": ">=", ">": "<", ">=": "<=", "=": "=", "!=": "!="}[self])


# These also compare arrays, element by element.
OPERATORS = {
    Comparator.LESS: operator.lt,
    Comparator.AT_MOST: operator.le,
    Comparator.GREATER: operator.gt,
    Comparator.AT_LEAST: operator.ge,
    Comparator.EQUAL: operator.eq,
    Comparator.UNEQUAL: operator.ne,
}
