"""Terms worked out on a few made-up cases.

Two terms that differ in one case are not equal, so the solver need not be asked. Two that agree in all are worth a
question. Nothing is ever concluded from that but whether to ask.
"""

from collections.abc import Callable, Sequence
from random import Random

from waterfall_dsl.engine.evaluate.terms import Kind, Term, Value, worked_out
from waterfall_dsl.engine.functions import Given

# Given an unknown, a value that it could well have.
Draw = Callable[[Term, Random], int]


def is_unknown(term: Term) -> bool:
    return term.kind is Kind.UNKNOWN or isinstance(term.detail, Given)


class Samples:
    def __init__(self, count: int, draw: Draw) -> None:
        self.count, self.draw = count, draw
        self._random = Random(0)
        self._places_in_columns = [self._random.random() for _ in range(count)]
        self._values: dict[Term, Sequence[int]] = {}
        self._given: dict[tuple[Given, int, tuple[int, ...]], int] = {}

    def of(self, value: Value) -> Sequence[int]:
        if isinstance(value, int):
            return (value,) * self.count
        # A date's terms lie too deep inside one another for recursion.
        waiting = [value]
        while waiting:
            term = waiting[-1]
            lacking = [part for part in term.parts if isinstance(part, Term) and part not in self._values]
            if lacking:
                waiting += lacking
            elif waiting.pop() not in self._values:
                self._values[term] = tuple(self._worked_out(term))
        return self._values[value]

    def _worked_out(self, term: Term) -> list[int]:
        if term.kind is Kind.COLUMN:
            return [term.detail[int(place * len(term.detail))] for place in self._places_in_columns]
        if not term.parts:
            return [self.draw(term, self._random) for _ in range(self.count)]
        cases = zip(*map(self.of, term.parts), strict=True)
        if not is_unknown(term):
            return [worked_out(term.kind, term.detail, case) for case in cases]
        keys = [(term.detail, number, case) for number, case in enumerate(cases)]
        return [self._given.setdefault(key, self.draw(term, self._random)) for key in keys]
