"""Proves a condition by showing the solver as little as will do.

The window is the terms whose meaning the solver is told. It starts small, and is widened only while no proof is found.
To show that two terms are equal, it starts as those that only one of them is made of: what they share is peeled off.
"""

from collections.abc import Iterator, Mapping, Sequence

from waterfall_dsl.engine.evaluate.samples import Samples
from waterfall_dsl.engine.evaluate.solver import Solver
from waterfall_dsl.engine.evaluate.terms import Kind, Term, Terms, Value, reached_from

SAMPLES = 24
# Writing a question out costs about as much as this many steps.
_STEPS_TO_ASK = 80_000
# These cost the solver nothing, so they are not counted in a window's width.
_FREE = (Kind.SUM, Kind.ALL, Kind.NOT)


class Effort:
    """What one proof may spend: `steps` of the solver on each question, and `to_waste` on all that come to nothing.

    A window is widened by each of `widths` terms in turn, and never past `widest`.
    """

    def __init__(self, steps: int, to_waste: int, widths: Sequence[int], widest: int) -> None:
        self.steps, self.to_waste, self.widths, self.widest = steps, to_waste, widths, widest
        self.solver = Solver()


class Windows:
    def __init__(self, terms: Terms, samples: Samples, effort: Effort) -> None:
        self.terms, self.samples, self.effort = terms, samples, effort
        self.amounts: list[Mapping[Term, Sequence[Value]]] = []
        self.assumed: list[Value] = []
        self._answers: dict[Value, bool] = {}

    def may_be_equal(self, left: Value, right: Value, path: Value = 1) -> bool:
        cases = zip(self.samples.of(left), self.samples.of(right), self.samples.of(path), strict=True)
        return all(ours == theirs for ours, theirs, is_taken in cases if is_taken)

    def are_equal(self, left: Value, right: Value, path: Value = 1) -> bool:
        """False only says that no proof was found."""
        if left == right:
            return True
        if not self.may_be_equal(left, right, path):
            return False
        differ = self.terms.negate(self.terms.equal(left, right))
        shared = set(reached_from([left])) & set(reached_from([right]))
        return self._is_impossible(self.terms.all_of([path, differ]), set(reached_from([left, right, differ], shared)))

    def holds(self, condition: Value) -> bool:
        broken = self.terms.all_of([*self.assumed, self.terms.negate(condition)])
        return not any(self.samples.of(broken)) and self._is_impossible(broken, set())

    def _is_impossible(self, condition: Value, window: set[Term]) -> bool:
        if isinstance(condition, int):
            return not condition
        if condition not in self._answers and self.effort.to_waste > 0:
            facts: dict[Term, list[Value]] = {}
            for of_one_run in self.amounts:
                for term, paths in of_one_run.items():
                    facts.setdefault(term, []).extend(paths)
            self._answers[condition], spent = False, 0
            for opened in self._wider_and_wider(condition, window):
                answer = self.effort.solver.ask([condition], opened, facts, self.effort.steps)
                self._answers[condition] = answer.is_impossible
                spent += answer.steps + _STEPS_TO_ASK
                if answer.is_impossible or spent > self.effort.to_waste:
                    break
            if not self._answers[condition]:
                self.effort.to_waste -= spent
        return self._answers.get(condition, False)

    def _wider_and_wider(self, condition: Term, first: set[Term]) -> Iterator[set[Term]]:
        """Terms are numbered as they are made, so the latest are those of the steps just before."""
        others = [term for term in reversed(reached_from([condition])) if term.parts and term not in first]
        others = [term for term in others if term.kind not in _FREE]
        for width in self.effort.widths:
            if len(first) + min(width, len(others)) <= self.effort.widest:
                yield first.union(others[:width])
            if width >= len(others):
                return
