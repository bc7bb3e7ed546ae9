"""Puts questions about terms to z3.

A whole payment date is too much for it. So a question names the terms to `open`, and any other is an unknown of which
only its bounds are said. A product of unknowns, a division by one and a pro rata share go in as unknown functions with
a few facts. All of that allows more than can really happen: "it cannot be" is a proof, and an example may be false.

The work that z3 may do is limited by its own count of steps, so every machine gives the same answer. The question is
written as SMT-LIB, in which term 7 is `t7`, so none of the user's text is in it.
"""

from collections.abc import Collection, Hashable, Mapping, Sequence
from itertools import permutations
from math import inf
from typing import NamedTuple, assert_never

from waterfall_dsl.core.arithmetic import Rounding
from waterfall_dsl.core.limits import MAX_MINOR_UNITS
from waterfall_dsl.engine.evaluate.terms import Kind, Term, Value, is_condition

# These only join other terms, so they are always opened.
_JOINING = (Kind.SUM, Kind.ALL, Kind.NOT)
_MOST_FACTORS_PERMUTED = 3
# With more different rows than this, only the bounds of the columns are said.
_MOST_ROWS = 130


class Answer(NamedTuple):
    """With neither, the solver ran out of steps. `example` has the terms that were asked for."""

    steps: int
    is_impossible: bool = False
    example: dict[Term, int] | None = None


class Solver:
    def __init__(self) -> None:
        self._context: object = None
        self._steps_so_far = 0

    def ask(
        self,
        conditions: Sequence[Value],
        opened: Collection[Term],
        amounts: Mapping[Term, Sequence[Value]],
        steps: int,
        wanted: Sequence[Term] = (),
    ) -> Answer:
        """Whether the conditions can all hold."""
        import z3

        self._context = self._context or z3.Context()
        solver = z3.SimpleSolver(ctx=self._context)
        solver.set(rlimit=steps)
        solver.from_string(Question(conditions, opened, amounts, wanted).text)
        outcome = solver.check()
        # The count runs on from one question to the next.
        taken = solver.statistics().get_key_value("rlimit count") - self._steps_so_far
        self._steps_so_far += taken
        if outcome != z3.sat:
            return Answer(taken, is_impossible=outcome == z3.unsat)
        model, example = solver.model(), {}
        for term in wanted:
            if is_condition(term):
                example[term] = int(z3.is_true(model.eval(z3.Bool(f"t{term.number}", self._context), True)))
            else:
                example[term] = model.eval(z3.Int(f"t{term.number}", self._context), True).as_long()
        return Answer(taken, example=example)


def _number(value: Value) -> str:
    if isinstance(value, int):
        return str(value) if value >= 0 else f"(- {-value})"
    return f"(ite t{value.number} 1 0)" if is_condition(value) else f"t{value.number}"


def _truth(value: Value) -> str:
    if isinstance(value, int):
        return "true" if value else "false"
    return f"t{value.number}"


def _joined(operator: str, parts: Sequence[str]) -> str:
    return parts[0] if len(parts) == 1 else f"({operator} {' '.join(parts)})"


class Question:
    def __init__(
        self,
        conditions: Sequence[Value],
        opened: Collection[Term],
        amounts: Mapping[Term, Sequence[Value]],
        wanted: Sequence[Term] = (),
    ) -> None:
        self._declarations: list[str] = []
        self._facts = list(map(_truth, conditions))
        self._functions: dict[Hashable, str] = {}
        self._columns: list[Term] = []
        seen, waiting = set(), [*conditions, *wanted]
        while waiting:
            term = waiting.pop()
            if isinstance(term, int) or term in seen:
                continue
            seen.add(term)
            self._declare(term)
            if term.parts and (term in opened or term.kind in _JOINING):
                self._facts += self._meaning(term)
                waiting += term.parts
            for path in dict.fromkeys(amounts.get(term, ())):
                self._facts.append(f"(=> {_truth(path)} (<= 0 {_number(term)} {MAX_MINOR_UNITS}))")
                waiting.append(path)
        self._say_rows()

    @property
    def text(self) -> str:
        return "\n".join([*self._declarations, *(f"(assert {fact})" for fact in self._facts)])

    def _declare(self, term: Term) -> None:
        self._declarations.append(f"(declare-const t{term.number} {'Bool' if is_condition(term) else 'Int'})")
        if term.kind is Kind.COLUMN:
            self._columns.append(term)
        if is_condition(term) or term.kind is Kind.SUM:
            return
        if term.least > -inf:
            self._facts.append(f"(>= t{term.number} {_number(int(term.least))})")
        if term.most < inf:
            self._facts.append(f"(<= t{term.number} {_number(int(term.most))})")

    def _say_rows(self) -> None:
        """The columns are all read on one date."""
        rows = dict.fromkeys(zip(*(column.detail for column in self._columns), strict=True))
        if 0 < len(rows) <= _MOST_ROWS:
            names = list(map(_number, self._columns))
            cases = [[f"(= {name} {_number(cell)})" for name, cell in zip(names, row, strict=True)] for row in rows]
            self._facts.append(_joined("or", [_joined("and", case) for case in cases]))

    def _function(self, name: Hashable, arguments: Sequence[str]) -> str:
        """An unknown function of the arguments. It gives equal results for equal arguments, and that is all."""
        key = (name, len(arguments))
        if key not in self._functions:
            self._functions[key] = f"f{len(self._functions)}"
            self._declarations.append(f"(declare-fun {self._functions[key]} ({'Int ' * len(arguments)}) Int)")
        return f"({self._functions[key]} {' '.join(arguments)})"

    def _meaning(self, term: Term) -> list[str]:  # noqa: C901 - one case for each kind
        own, parts = _number(term), list(map(_number, term.parts))
        match term.kind:
            case Kind.SUM:
                multiples, constant = term.detail
                weighted = [f"(* {_number(weight)} {part})" for weight, part in zip(multiples, parts, strict=True)]
                return [f"(= {own} {_joined('+', [*weighted, _number(constant)])})"]
            case Kind.LEAST | Kind.MOST:
                beats = "<=" if term.kind is Kind.LEAST else ">="
                is_one_of_them = _joined("or", [f"(= {own} {part})" for part in parts])
                return [is_one_of_them, *(f"({beats} {own} {part})" for part in parts)]
            case Kind.CHOICE:
                return [f"(= {own} (ite {_truth(term.parts[0])} {parts[1]} {parts[2]}))"]
            case Kind.POSITIVE:
                return [f"(= {_truth(term)} (> {parts[0]} 0))"]
            case Kind.ZERO:
                return [f"(= {_truth(term)} (= {parts[0]} 0))"]
            case Kind.ALL:
                return [f"(= {_truth(term)} {_joined('and', list(map(_truth, term.parts)))})"]
            case Kind.NOT:
                return [f"(= {_truth(term)} (not {_truth(term.parts[0])}))"]
            case Kind.PRODUCT:
                return self._product(own, parts)
            case Kind.QUOTIENT:
                return [f"(= {own} {self._function(term.detail, parts)})", *_quotient(term, own, *parts)]
            case Kind.SHARE:
                return self._share(term, own, parts)
            case Kind.CALL:
                return [f"(= {own} {self._function(term.detail, parts)})"]
            case Kind.UNKNOWN | Kind.COLUMN:
                return []
            case _:
                assert_never(term.kind)

    def _product(self, own: str, factors: Sequence[str]) -> list[str]:
        orders = permutations(factors) if len(factors) <= _MOST_FACTORS_PERMUTED else [factors]
        has_zero = _joined("or", [f"(= {factor} 0)" for factor in factors])
        has_no_negative = _joined("and", [f"(>= {factor} 0)" for factor in factors])
        return [
            *(f"(= {own} {self._function('product', order)})" for order in orders),
            f"(= (= {own} 0) {has_zero})",
            f"(=> {has_no_negative} (>= {own} 0))",
        ]

    def _share(self, term: Term, own: str, parts: Sequence[str]) -> list[str]:
        place, odd_to_first = term.detail
        total, *weights = parts
        shares = [self._function((other, odd_to_first), parts) for other in range(len(weights))]
        whole = _joined("+", weights)
        facts = [f"(= {_joined('+', shares)} (ite (> {whole} 0) {total} 0))"]
        for share, weight in zip(shares, weights, strict=True):
            facts.append(f"(>= {share} 0)")
            facts.append(f"(=> (= {weight} 0) (= {share} 0))")
            facts.append(f"(=> (<= {total} {whole}) (<= {share} {weight}))")
        known = [weight for weight in term.parts[1:] if isinstance(weight, int)]
        if len(known) == len(weights) and sum(known) > 0:
            # Each is its exact part, give or take the odd units.
            for share, weight in zip(shares, weights, strict=True):
                gap = f"(- (* {sum(known)} {share}) (* {weight} {total}))"
                facts.append(f"(< {_number(-sum(known))} {gap} {sum(known) * len(known)})")
        is_plain = _joined("and", [f"(>= {part} 0)" for part in parts])
        return [f"(= {own} {shares[place]})", f"(=> {is_plain} {_joined('and', facts)})"]


def _quotient(term: Term, own: str, top: str, bottom: str) -> list[str]:
    divisor = term.parts[1]
    if isinstance(divisor, int):
        exactly = [_rounded(sign.format(own), sign.format(top), divisor, term.detail) for sign in ("{}", "(- {})")]
        return [f"(ite (>= {top} 0) {exactly[0]} {exactly[1]})"]
    return [
        f"(=> (or (= {top} 0) (= {bottom} 0)) (= {own} 0))",
        f"(=> (= {bottom} 1) (= {own} {top}))",
        f"(=> (and (>= {top} 0) (> {bottom} 0)) (<= 0 {own} {top}))",
        f"(=> (and (<= {top} 0) (> {bottom} 0)) (<= {top} {own} 0))",
    ]


def _rounded(quotient: str, top: str, divisor: int, rounding: Rounding) -> str:
    """For a top that is not negative. `over` is twice the amount by which the quotient overstates it."""
    over = f"(* 2 (- (* {divisor} {quotient}) {top}))"
    match rounding:
        case Rounding.DOWN:
            return f"(and (< (- {2 * divisor}) {over}) (<= {over} 0))"
        case Rounding.UP:
            return f"(and (<= 0 {over}) (< {over} {2 * divisor}))"
        case Rounding.HALF_UP:
            return f"(and (< (- {divisor}) {over}) (<= {over} {divisor}))"
        case Rounding.HALF_EVEN:
            is_tie = f"(= (abs {over}) {divisor})"
            return f"(and (<= (- {divisor}) {over} {divisor}) (=> {is_tie} (= (mod {quotient} 2) 0)))"
        case _:
            assert_never(rounding)
