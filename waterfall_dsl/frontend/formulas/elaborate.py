"""Expressions to typed formulas: operators and functions. Names are settled in references.py.

Types are found from the leaves up: `infer` gives an expression the type that it has on its own. The place where it
stands then asks for a type, and coercion.py says whether it will do. So `1000` is first a plain number, and becomes
money because a fee needs money.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date
from fractions import Fraction
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import attrs

from waterfall_dsl.core.arithmetic import Rounding
from waterfall_dsl.core.comparators import Comparator
from waterfall_dsl.core.diagnostics import InputError, refuse
from waterfall_dsl.core.limits import MAX_FORMULA_SIZE, MAX_MINOR_UNITS, MAX_NESTING, MAX_NUMBER
from waterfall_dsl.core.money import Currency
from waterfall_dsl.core.ratings import SCALE, rating_rank
from waterfall_dsl.core.text import suggestion
from waterfall_dsl.core.value_types import NUMERIC
from waterfall_dsl.frontend.clauses import clause_of
from waterfall_dsl.frontend.formulas.coercion import coerce, unify
from waterfall_dsl.frontend.formulas.file_tables import FileTables
from waterfall_dsl.frontend.formulas.references import References
from waterfall_dsl.frontend.known_rules import unknown_rule
from waterfall_dsl.frontend.read_time import duration
from waterfall_dsl.frontend.scope import Scope
from waterfall_dsl.model.constants import varying_part
from waterfall_dsl.model.formula import (
    UNNAMED_TRIAL,
    AfterTrial,
    AmountDue,
    And,
    AtDate,
    Average,
    ByCount,
    ByDate,
    Choice,
    Compare,
    Counting,
    Dated,
    DateLiteral,
    DaysBetween,
    Declared,
    Discounted,
    Each,
    Formula,
    Maximum,
    Minimum,
    MovingSum,
    Not,
    Or,
    OwnCoupon,
    Previous,
    Product,
    Quantity,
    Round,
    Shift,
    StepAmount,
    Sum,
    Tier,
    Tiered,
    Type,
    Unknown,
    Window,
    YearFraction,
    literal,
    of_kind,
)
from waterfall_dsl.syntax import literals
from waterfall_dsl.syntax.tree import Node

_ROUNDINGS = {"round": Rounding.HALF_UP, "round_down": Rounding.DOWN, "round_up": Rounding.UP}
# Each is at most 60 years, so a date stays in the calendar.
_MOST_SHIFTS = 20
FUNCTIONS = ("min", "max", "abs", "present_value", *_ROUNDINGS)
# Words that mean something in only one kind of place.
ContextWord = type[AmountDue] | type[OwnCoupon]
_CONTEXT_WORDS: dict[type[Formula], tuple[str, str]] = {
    AmountDue: ("due", "`due` means something only in a limit: `pay servicing up to 10% of due`."),
    OwnCoupon: (
        "coupon",
        "`coupon` means something only in `arrears earn` and `carry earns`. Elsewhere write `A.rate`.",
    ),
}


class _Factor(NamedTuple):
    """A power of -1 divides by it."""

    formula: Formula
    power: int = 1


class Elaborator:
    def __init__(self, scope: Scope, folder: Path | None = None) -> None:
        self.scope = scope
        self.files = FileTables(scope, folder)
        self.currency = Currency("", 3)
        self._more_decimals = 0
        self.references = References(scope, self.infer)
        # By the name of the grammar's rule.
        self._readers: dict[str, Callable[[Node], Formula]] = {
            "number": self._number,
            "date": self._date,
            "text": self._text,
            "name": self.references.name,
            "reference": self.references.figure,
            "qualified": self._qualified,
            "declared": self._declared,
            "bracketed": self._bracketed,
            "choice": self._choice,
            "disjunction": self._disjunction,
            "conjunction": self._conjunction,
            "negation": self._negation,
            "comparison": self._comparison,
            "sum": self._sum,
            "minus": self._minus,
            "product": self._product,
            "share_of": self._share_of,
            "a_year_on": self._a_year_on,
            "a_year": self._a_year,
            "previous": self._previous,
            "average": self._average,
            "moving_sum": self._moving_sum,
            "each": self._each,
            "after_trial": self._after_trial,
            "at_date": self._at_date,
            "function": self._function,
            "stepped": self._stepped,
            "dated": self._dated,
            "tiered": self._tiered,
            "file_table": self._file_table,
            "fixings": self._fixings,
            "step_amount": self._step_amount,
        }

    def formula(
        self, node: Node, wanted: Type | None, allow: ContextWord | None = None, fixed: bool = False
    ) -> Formula:
        """Reports any error, and then gives a stand-in. A `fixed` formula is known before the run."""
        with self.scope.reporting():
            formula = self.infer(node)
            formula = coerce(formula, wanted) if wanted else formula
            self._check_parts(formula, allow)
            if fixed and (part := varying_part(formula)):
                hint = "Use figures, inputs, tables by date and original balances here."
                raise refuse("not-fixed", f"`{part.span.words}` is not known before the deal runs", part.span, hint)
            return formula
        return Unknown(wanted or Type.NUMBER, span=node.span)

    def fixed(self, node: Node, wanted: Type) -> Formula:
        return self.formula(node, wanted, fixed=True)

    def dated_values(self, table: Node, wanted: Type) -> tuple[tuple[date, Formula], ...]:
        """From `(DATE: VALUE, ...)`."""
        values = [self.fixed(entry[-1], wanted) for entry in table.children]
        return tuple(zip(self.entry_dates(table.children), values, strict=True))

    @contextmanager
    def with_more_decimals(self, count: int) -> Iterator[None]:
        """Meanwhile, an amount may have that many more digits, at either end, than money has."""
        self._more_decimals = count
        try:
            yield
        finally:
            self._more_decimals = 0

    def condition(self, guard: Node | None) -> Formula | None:
        """From `if ...` or `unless ...`."""
        if guard is None:
            return None
        formula = self.formula(guard[0], Type.CONDITION)
        return Not(formula, span=guard.span) if guard.kind == "unless" else formula

    def infer(self, node: Node) -> Formula:
        if node.kind not in self._readers:
            raise unknown_rule(node)
        formula = self._readers[node.kind](node)
        if formula.size > MAX_FORMULA_SIZE or formula.depth > MAX_NESTING:
            hint = "Counting the `let` names that it uses, it is far longer than any clause needs."
            raise refuse("limit", "this formula is too large", node.span, hint)
        return formula

    def _as(self, node: Node, wanted: Type) -> Formula:
        return coerce(self.infer(node), wanted)

    def _check_parts(self, formula: Formula, allow: ContextWord | None) -> None:
        for part in formula.walk():
            if type(part) in _CONTEXT_WORDS and type(part) is not allow:
                word, hint = _CONTEXT_WORDS[type(part)]
                raise refuse("unknown-name", f"`{word}` has no meaning here", part.span, hint)
            if allow and isinstance(part, Previous | AfterTrial | Window):
                self._check_parts(part.inner, None)
            if isinstance(part, Quantity) and part.type in NUMERIC:
                self._check_size(part)

    def _check_size(self, number: Quantity) -> None:
        if number.type is Type.MONEY:
            largest = Fraction(MAX_MINOR_UNITS * 10**self._more_decimals, self.currency.scale)
            size_hint = "Check its unit."
            what, places = self.currency.code, self.currency.decimals + self._more_decimals
        else:
            largest = Fraction(MAX_NUMBER)
            size_hint = "If it is money, give it a unit or declare it `: money`."
            what, places = "A rate or a number", 12
        if abs(number.value) > largest:
            raise refuse("limit", f"`{number.span.words}` is too large", number.span, size_hint)
        if (number.value * 10**places).denominator != 1:
            hint = f"{what} has {places} decimals."
            raise refuse("bad-number", f"`{number.span.words}` has too many decimals", number.span, hint)

    def _number(self, node: Node) -> Formula:
        value, unit = literals.number(node)
        return literal(value, Type.NUMBER if unit == "plain" else Type(unit), node.span)

    def _date(self, node: Node) -> Formula:
        return literal(literals.day(node), Type.DATE, node.span)

    def _text(self, node: Node) -> Formula:
        rank = rating_rank(node.text)
        if rank is None:
            hint = f"Text in a formula is a rating, from {SCALE[-1]} to {SCALE[0]}. Write names without quotes."
            raise refuse("wrong-type", f'"{node.text}" is not a rating', node.span, hint)
        return literal(Fraction(rank), Type.RATING, node.span)

    def _qualified(self, node: Node) -> Formula:
        return self.references.expected(node[0], self._as(node[1], Type.RATE), node.span)

    def _declared(self, node: Node) -> Formula:
        if node[0].text in self.scope.kinds:
            message = f"`{node[0].text}` is already a name in this deal"
            raise refuse("duplicate", message, node[0].span, "Give the declared event a name of its own.")
        return Declared(node[0].text, span=node.span)

    def _bracketed(self, node: Node) -> Formula:
        return attrs.evolve(self.infer(node[0]), span=node.span)

    def _choice(self, node: Node) -> Formula:
        then, otherwise = unify([self.infer(node[1]), self.infer(node[2])])
        return Choice(then.type, self._as(node[0], Type.CONDITION), then, otherwise, span=node.span)

    def _disjunction(self, node: Node) -> Formula:
        return Or(tuple(self._as(child, Type.CONDITION) for child in node.children), span=node.span)

    def _conjunction(self, node: Node) -> Formula:
        return And(tuple(self._as(child, Type.CONDITION) for child in node.children), span=node.span)

    def _negation(self, node: Node) -> Formula:
        return Not(self._as(node[0], Type.CONDITION), span=node.span)

    def _comparison(self, node: Node) -> Formula:
        left, right = unify([self.infer(node[0]), self.infer(node[2])])
        comparator = Comparator(node[1].text)
        if left.type is Type.CONDITION and comparator not in (Comparator.EQUAL, Comparator.UNEQUAL):
            raise _unordered_conditions(node)
        return Compare(left, comparator, right, span=node.span)

    def _numeric(self, node: Node) -> Formula:
        if node.kind == "duration":
            hint = "Add a length of time to a date: `date + 3 months`."
            raise refuse("wrong-type", "only a date can move by a length of time", node.span, hint)
        return _require_numeric(self.infer(node))

    def _sum(self, node: Node) -> Formula:
        _refuse_loose_share(node)
        first = self.infer(node[0])
        signs = [1 if sign.text == "+" else -1 for sign in node.children[1::2]]
        rest = list(zip(signs, node.children[2::2], strict=True))
        while first.type is Type.DATE and rest:
            sign, term = rest.pop(0)
            first = self._date_step(first, sign, term)
        if not rest:
            return first
        others = [self._numeric(term) for _, term in rest]
        if first == Quantity(Type.NUMBER, Fraction(1)) and others[0].type is Type.RATE:
            # As in 1 + 3%, and nowhere else, a plain 1 is 100%.
            first = Quantity(Type.RATE, Fraction(1), span=first.span)
        terms = unify([_require_numeric(first), *others])
        return Sum(terms[0].type, terms, (1, *(sign for sign, _ in rest)), span=node.span)

    def _date_step(self, day: Formula, sign: int, term: Node) -> Formula:
        span = day.span.to(term.span)
        if term.kind == "duration":
            if len(day.find(Shift)) >= _MOST_SHIFTS:
                raise refuse("limit", "this date is moved too many times", span, "Add the lengths of time together.")
            return Shift(day, duration(term) if sign == 1 else -duration(term), span=span)
        other = self.infer(term)
        if sign == 1 or other.type is not Type.DATE:
            raise refuse("wrong-type", "a date moves by a length of time", term.span, "Write `3 days` or `3 months`.")
        return DaysBetween(day, other, span=span)

    def _minus(self, node: Node) -> Formula:
        inner = self._numeric(node[0])
        if isinstance(inner, Quantity):
            return literal(-inner.value, inner.type, node.span)
        return Sum(inner.type, (inner,), (-1,), span=node.span)

    def _product(self, node: Node) -> Formula:
        factors = [_Factor(self._numeric(node[0]))]
        for operator, operand in zip(node.children[1::2], node.children[2::2], strict=True):
            factors.append(_Factor(self._numeric(operand), 1 if operator.text == "*" else -1))
        return _multiply(factors, node)

    def _share_of(self, node: Node) -> Formula:
        whole = self._numeric(node[1])
        if whole.type is not Type.RATE:
            whole = coerce(whole, Type.MONEY)
        return _multiply([_Factor(self._as(node[0], Type.RATE)), _Factor(whole)], node)

    def _a_year_on(self, node: Node) -> Formula:
        factors = (self._as(node[0], Type.RATE), self._as(node[1], Type.MONEY), YearFraction())
        return _multiply([_Factor(factor) for factor in factors], node)

    def _a_year(self, node: Node) -> Formula:
        if (amount := self.infer(node[0])).type is Type.RATE:
            hint = "A coupon is yearly already, so leave out `a year`. A fee is `1% a year on pool.balance`."
            raise refuse("wrong-type", "this rate is not charged on anything", node.span, hint)
        return _multiply([_Factor(coerce(amount, Type.MONEY)), _Factor(YearFraction())], node)

    def _previous(self, node: Node) -> Formula:
        inner = self.references.recurring(node[0]) or self.infer(node[0])
        return Previous(inner.type, inner, span=node.span)

    def _step_amount(self, node: Node) -> Formula:
        clause = clause_of(node[0], self.scope)
        return StepAmount(clause.waterfall, clause.first, clause.last, node.text == "due at step", span=node.span)

    def _file_table(self, node: Node) -> Formula:
        return attrs.evolve(self.files.figures(node[0], self.currency), span=node.span)

    def _fixings(self, node: Node) -> Formula:
        index = next(name for name, declaration in self.scope.all("index").items() if declaration[-1] is node)
        return attrs.evolve(self.files.fixings(node[0], index), span=node.span)

    def _average(self, node: Node) -> Formula:
        inner = self._numeric(node[1])
        return Average(inner.type, inner, _window_length(node), span=node.span)

    def _moving_sum(self, node: Node) -> Formula:
        inner = self._numeric(node[1])
        return MovingSum(inner.type, inner, _window_length(node), span=node.span)

    def _each(self, node: Node) -> Formula:
        periods = _window_length(node)
        return Each(self._as(node[1], Type.CONDITION), periods, span=node.span)

    def _after_trial(self, node: Node) -> Formula:
        inner = self.infer(node[0])
        trial = UNNAMED_TRIAL if node[1].text == UNNAMED_TRIAL else self.scope.resolve(node[1], "trial")
        return AfterTrial(inner.type, inner, trial, span=node.span)

    def _at_date(self, node: Node) -> Formula:
        inner = self.infer(node[0])
        if part := varying_part(inner, also=(Declared,)):
            hint = "`at` looks up an index, an input or a table. For the last payment date's figure, use `previous`."
            raise refuse("not-fixed", f"`{part.span.words}` cannot be looked up at another date", part.span, hint)
        return AtDate(inner.type, inner, self._as(node[1], Type.DATE), span=node.span)

    def _function(self, node: Node) -> Formula:
        name, arguments = node[0].text, node.children[1:]
        if name == "abs":
            return self._abs(node, arguments)
        if name in ("min", "max"):
            return self._min_or_max(node, name, arguments)
        if name in _ROUNDINGS:
            return self._round(node, name, arguments)
        if name == "present_value":
            return self._present_value(node, arguments)
        raise refuse("unknown-name", f"there is no function `{name}`", node[0].span, suggestion(name, FUNCTIONS))

    def _abs(self, node: Node, arguments: tuple[Node, ...]) -> Formula:
        if len(arguments) != 1:
            raise _wrong_argument_count(node, "abs(x)")
        value = self._numeric(arguments[0])
        negated = Sum(value.type, (value,), (-1,), span=node.span)
        return Maximum(value.type, (value, negated), span=node.span)

    def _min_or_max(self, node: Node, name: str, arguments: tuple[Node, ...]) -> Formula:
        literals.refuse_ambiguous_list(arguments)
        if len(arguments) < 2:
            raise _wrong_argument_count(node, f"{name}(x, y)")
        values = unify([self.infer(argument) for argument in arguments])
        if values[0].type is Type.CONDITION:
            raise _unordered_conditions(node)
        if name == "min":
            return Minimum(values[0].type, values, span=node.span)
        return Maximum(values[0].type, values, span=node.span)

    def _round(self, node: Node, name: str, arguments: tuple[Node, ...]) -> Formula:
        literals.refuse_ambiguous_list(arguments)
        if len(arguments) != 2:
            raise _wrong_argument_count(node, f"{name}(x, 100)")
        amount, step = unify([self._numeric(argument) for argument in arguments])
        return Round(amount.type, amount, step, _ROUNDINGS[name], span=node.span)

    def _present_value(self, node: Node, arguments: tuple[Node, ...]) -> Formula:
        literals.refuse_ambiguous_list(arguments)
        if len(arguments) != 3:
            raise _wrong_argument_count(node, "present_value(x, 6% / 12, 24)")
        amount, rate, periods = map(self._numeric, arguments)
        return Discounted(
            coerce(amount, Type.MONEY), coerce(rate, Type.RATE), coerce(periods, Type.NUMBER), span=node.span
        )

    def _stepped(self, node: Node) -> Formula:
        scale, entries = node[0].text, node[1].children
        if len(entries) == 1:
            literals.refuse_ambiguous_list(entries[0].children)
        if scale == "by date":
            return self._by_date(node, entries)
        starts = tuple(_ordinals(entries))
        values = unify([self.infer(entry[-1]) for entry in entries])
        return ByCount(values[0].type, Counting(scale.removeprefix("by ")), starts, values, span=node.span)

    def _by_date(self, node: Node, entries: tuple[Node, ...]) -> Formula:
        """A first entry with no date holds from before any date."""
        starts = tuple(self.entry_dates(entries)) if _has_key(entries[0]) else (None, *self.entry_dates(entries[1:]))
        values = unify([self.infer(entry[-1]) for entry in entries])
        return ByDate(values[0].type, starts, values, span=node.span)

    def _dated(self, node: Node) -> Formula:
        entries = node[0].children
        amounts = tuple(self._as(entry[-1], Type.MONEY) for entry in entries)
        return Dated(tuple(self.entry_dates(entries)), amounts, span=node.span)

    def _tiered(self, node: Node) -> Formula:
        amount = self._as(node[0], Type.MONEY)
        first, *later = node[1].children
        _require_tier(first, size=1)
        first_rate = self._as(first[0], Type.RATE)
        tiers = []
        for entry in later:
            _require_tier(entry, size=2)
            tiers.append(Tier(self._as(entry[0], Type.MONEY), self._as(entry[1], Type.RATE)))
        for lower, higher in pairwise(of_kind(Quantity, (tier.above for tier in tiers))):
            if higher.value <= lower.value:
                raise _out_of_order(higher.span.words, node)
        return Tiered(amount, first_rate, tuple(tiers), span=node.span)

    def entry_dates(self, entries: tuple[Node, ...]) -> list[date]:
        dates: list[date] = []
        for entry in entries:
            key = self.infer(entry[0]).bare if _has_key(entry) else None
            if not isinstance(key, DateLiteral):
                hint = "Write `2024-01-26: value`. A `let` may name the date, but an input or a formula cannot."
                raise refuse("wrong-type", "this entry has no fixed date", entry.span, hint)
            dates.append(key.value)
            if len(dates) > 1 and dates[-1] <= dates[-2]:
                raise _out_of_order(entry[0].span.words, entry)
        return dates


def _require_numeric(formula: Formula) -> Formula:
    return formula if formula.type in NUMERIC else coerce(formula, Type.NUMBER)


def _unordered_conditions(node: Node) -> InputError:
    return refuse("wrong-type", "conditions have no order", node.span, "Join them with `and` or `or`.")


def _wrong_argument_count(call: Node, example: str) -> InputError:
    return refuse("wrong-type", f"`{call[0].text}` has the wrong number of arguments", call.span, f"Write `{example}`.")


def _has_key(entry: Node) -> bool:
    """Whether an entry of a table is `KEY: VALUE`, and not a value alone."""
    return len(entry.children) == 2


def _require_tier(entry: Node, size: int) -> None:
    if len(entry.children) != size:
        hint = "Give the first rate alone, then where each next one starts: `(0.1%, 10亿: 0.05%)`."
        raise refuse("wrong-type", "this is not a tier", entry.span, hint)


def _window_length(node: Node) -> int:
    return literals.whole_number(node[0], 1, 60)


def _refuse_loose_share(total: Node) -> None:
    """In `3% of x + y`, a reader may take `y` to be inside the share. In `3% of x + 2% of y` there is no such doubt."""
    for term, sign, following in zip(total.children[::2], total.children[1::2], total.children[2::2], strict=False):
        if term.kind in ("share_of", "a_year_on") and following.kind not in ("share_of", "a_year_on", "a_year"):
            share, rest = f"{term[0].span.words} {term.text}", f"{sign.text} {following.span.words}"
            hint = f"Write `{share} ({term[1].span.words} {rest})` or `({term.span.words}) {rest}`."
            span = term.span.to(following.span)
            raise refuse("ambiguous-order", "it is not clear what this is a share of", span, hint)


def _ordinals(entries: tuple[Node, ...]) -> list[int]:
    """An entry starts one after the last, unless it says where: `by month (1%, 13: 2%)`."""
    ordinals = [0]
    for entry in entries:
        keyed = _has_key(entry)
        if keyed and entry[0].kind != "number":
            raise refuse("wrong-type", "an entry starts at a whole number", entry[0].span, "For dates, use `by date`.")
        last_allowed = 1200 if len(ordinals) > 1 else 1
        ordinals.append(literals.whole_number(entry[0], 1, last_allowed) if keyed else ordinals[-1] + 1)
        if ordinals[-1] <= ordinals[-2]:
            raise _out_of_order(entry[0].text, entry)
    return ordinals[1:]


def _out_of_order(written: str, node: Node) -> InputError:
    return refuse("out-of-order", f"{written} does not come after the entry before it", node.span, "List them rising.")


def _multiply(factors: list[_Factor], node: Node) -> Formula:
    """One flat product, so that it is rounded once."""
    flat: list[_Factor] = []
    for factor, power in factors:
        if isinstance(factor, Product):
            for inner, inner_power in zip(factor.factors, factor.powers, strict=True):
                flat.append(_Factor(inner, power * inner_power))
        elif power == -1 and isinstance(factor, Quantity) and factor.value == 0:
            raise refuse("division-by-zero", "this divides by zero", factor.span, "Check the divisor.")
        else:
            flat.append(_Factor(factor, power))
    formulas = tuple(factor.formula for factor in flat)
    powers = tuple(factor.power for factor in flat)
    return Product(_product_type(flat, node), formulas, powers, span=node.span)


def _product_type(factors: list[_Factor], node: Node) -> Type:
    """Money cancels as a unit does: `A.balance / pool.balance` is a rate, and that times `5万` is money."""
    power_of_money = sum(power for factor, power in factors if factor.type is Type.MONEY)
    if power_of_money == 1:
        return Type.MONEY
    if power_of_money != 0:
        what = "money times money" if power_of_money > 1 else "something divided by money"
        hint = "Multiply money by a rate or a number: `5% of A.balance`. To divide two amounts, give both a unit."
        raise refuse("wrong-type", f"this is {what}", node.span, hint)
    is_plain = all(factor.type is Type.NUMBER for factor, _ in factors)
    return Type.NUMBER if is_plain else Type.RATE
