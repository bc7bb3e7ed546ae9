"""What the grammars' rules for amounts mean. meanings.py says how a rule finds its function."""

from collections.abc import Callable, Hashable, Sequence
from decimal import Decimal
from fractions import Fraction
from math import prod
from typing import Protocol

import attrs

from waterfall_dsl.core.value_types import Type
from waterfall_dsl.documents.reading.clauses import values as formulas
from waterfall_dsl.documents.reading.clauses.chart import Costly
from waterfall_dsl.documents.reading.clauses.parts import (
    Harmless,
    When,
)
from waterfall_dsl.documents.reading.clauses.values import SOME_BALANCE, ZERO, Binding, Case, Value, made_of
from waterfall_dsl.documents.reading.lines import Gap, Hole
from waterfall_dsl.documents.reading.words import figures
from waterfall_dsl.documents.reading.words.classes import Roster
from waterfall_dsl.documents.reading.words.kinds import Classes, Label, Named, Pointer


class Context(Protocol):
    """What a meaning may ask of the reading as a whole."""

    roster: Roster
    is_chinese: bool

    def by_size_of_issue(self, cases: Sequence[Case]) -> Value: ...

    def some_limbs_of(self, event: str, numbers: Sequence[int]) -> Value: ...

    def other_limbs_of(self, event: str) -> Value | None: ...

    def paid_at(self, pointer: Pointer) -> str: ...

    def at_cutoff(self, name: str) -> str | None: ...

    def collateral(self) -> str: ...


@attrs.frozen
class Balance:
    """Of the pool, some notes or an account, at some moment."""

    owners: tuple[str, ...]
    attribute: str
    is_of_notes: bool = False

    @property
    def sort(self) -> Hashable:
        return self.is_of_notes


@attrs.frozen
class Proviso:
    """`change` gives the amount as the proviso would have it."""

    change: Callable[[Value], Value | None]
    condition: Value | None


@attrs.frozen
class Several:
    members: tuple[Value, ...]

    @property
    def sort(self) -> Hashable:
        return self.members[0].label, formulas.common_type(self.members)


class Amounts:
    def __init__(self, context: Context) -> None:
        self.context = context

    def second(self, *parts: object) -> object:
        return parts[-1]

    def money(self, amount: Decimal) -> Value:
        return Value(Type.MONEY, figures.written_money(amount, self.context.is_chinese))

    def percent(self, rate: Decimal) -> Value:
        return Value(Type.RATE, figures.written_rate(rate))

    def fraction(self, fraction: Fraction) -> Value:
        return Value(Type.NUMBER, f"{fraction.numerator} / {fraction.denominator}", Binding.PRODUCT, fraction=fraction)

    def zero(self) -> Value:
        return ZERO

    def collected(self) -> Value:
        return Value(Type.MONEY, "pool.collections")

    def collected_in_total(self) -> Value:
        return Value(Type.MONEY, "pool.cumulative_collections")

    def next_interest(self, classes: Classes) -> Value:
        return self._sum_of(self.context.roster.cover(classes.notes), "next_interest")

    def _sum_of(self, owners: Sequence[str], attribute: str) -> Value:
        text = " + ".join(f"{owner}.{attribute}" for owner in owners)
        return Value(Type.MONEY, text, Binding.SUM if len(owners) > 1 else Binding.ATOM)

    def pool(self) -> Balance:
        return Balance(("pool",), "balance")

    def pool_at_start(self) -> Balance:
        return Balance(("pool",), "opening_balance")

    def pool_at_cutoff(self) -> Balance:
        return Balance(("pool",), "original_balance")

    def notes_balance(self, classes: Classes) -> Balance:
        return Balance(classes.notes, SOME_BALANCE, is_of_notes=True)

    def notes_at_start(self, classes: Classes) -> Balance:
        return Balance(classes.notes, "opening_balance", is_of_notes=True)

    def account_balance(self, account: Named) -> Balance:
        return Balance((account.name,), "balance")

    def _at(self, balance: Balance, attribute: str) -> Balance | None:
        """A balance is read at only one moment."""
        return attrs.evolve(balance, attribute=attribute) if balance.attribute in (SOME_BALANCE, "balance") else None

    def at_cutoff(self, balance: Balance) -> Balance | None:
        return balance if balance.attribute == "original_balance" else self._at(balance, "original_balance")

    def at_start(self, balance: Balance, *_: object) -> Balance | None:
        return self._at(balance, "opening_balance")

    def at_step(self, balance: Balance, *_: object) -> Balance | None:
        return self._at(balance, "balance")

    def words(self, *_: object) -> Harmless:
        return Harmless()

    def more_words(self, *_: object) -> Costly:
        """So that they end as soon as they can."""
        return Costly(Harmless(), 0.03)

    def unchanged(self, value: Value, _: Harmless) -> Costly | None:
        """Only a note's balance could be read at another moment than the step's, and that has a rule of its own."""
        return Costly(value, 0.1)

    def figure(self, balance: Balance) -> Value:
        owners = self.context.roster.cover(balance.owners) if balance.is_of_notes else balance.owners
        is_current = balance.attribute != "original_balance"
        return attrs.evolve(
            self._sum_of(owners, balance.attribute),
            is_principal=balance.is_of_notes and is_current,
            balance_of=balance.owners if is_current else (),
        )

    def term_at_cutoff(self, term: Value) -> Value | None:
        name = self.context.at_cutoff(term.text)
        return Value(term.type, name) if name else None

    def account_target(self, account: Named) -> Value:
        return Value(Type.MONEY, f"{account.name}.target")

    def down_to(self, *parts: object) -> Value | None:
        balance, level = parts[-2:]
        assert isinstance(balance, Balance)
        assert isinstance(level, Value)
        return None if level == ZERO else self.excess(self.figure(attrs.evolve(balance, attribute="balance")), level)

    def classes_exceed(self, classes: Classes, level: Value) -> Value | None:
        return self.down_to(self.notes_balance(classes), level)

    def to_reach(self, target: Value) -> Value | None:
        """Overcollateralisation is what the collateral exceeds the notes by."""
        if "overcollateral" not in target.term.lower():
            return None
        level = Value(Type.MONEY, f"{self.context.collateral()} - {target.text}", Binding.SUM)
        return self.classes_exceed(Classes(tuple(self.context.roster.notes)), level)

    def what_is_left(self, account: Named, _: Pointer) -> Value:
        hole = Hole(Gap.GUESSED, "the steps that it names are taken to be all those before it")
        return Value(Type.MONEY, f"{account.name}.balance", holes=(hole,))

    def at_maturity(self, balance: Balance) -> Value:
        return attrs.evolve(
            self._sum_of(self.context.roster.cover(balance.owners), "matured_balance"), is_principal=True
        )

    def paid_under(self, *parts: object) -> Value:
        pointer = parts[-1]
        assert isinstance(pointer, Pointer)
        return Value(Type.MONEY, self.context.paid_at(pointer), is_payment=True, has_payments=True)

    def with_label(self, label: Label, value: Value) -> Value | None:
        return None if value.label else attrs.evolve(value, label=label, last_label=None)

    def pair(self, first: Value, second: Value) -> Several | None:
        return Several((first, second)) if formulas.are_labelled_alike([first, second]) else None

    def one_more(self, first: Value, others: Several) -> Several | None:
        members = (first, *others.members)
        return Several(members) if formulas.are_labelled_alike(members) else None

    def _is_whole(self, parts: Sequence[Value]) -> bool:
        """A list that is labelled starts at its first label."""
        return formulas.are_labelled_alike(parts) and (parts[0].label is None or parts[0].label.can_start)

    def plus(self, *parts: Value) -> Value | None:
        type_ = formulas.common_type(parts)
        if not type_ or not self._is_whole(parts):
            return None
        total = made_of(parts, type_, " + ".join(part.within(Binding.SUM) for part in parts), Binding.SUM)
        return attrs.evolve(total, is_payment=all(part.is_payment for part in parts))

    def minus(self, whole: Value, part: Value) -> Costly | None:
        """In `the excess of A over B less C`, C is taken off B, unless it is what earlier steps paid."""
        type_ = formulas.common_type([whole, part])
        if not type_ or not self._is_whole([whole, part]):
            return None
        text = f"{whole.within(Binding.SUM)} - {part.within(Binding.PRODUCT)}"
        is_odd = part.is_payment != whole.is_principal and not part.label
        # `A less B less C` takes both off A.
        cost = (
            0.05 * is_odd
            + (0.01 if part.binding is Binding.SUM else 0)
            + len(whole.text) * 1e-7 * (-1 if part.is_payment else 1)
        )
        return Costly(made_of([whole, part], type_, text, Binding.SUM), cost)

    def excess(self, whole: Value, part: Value) -> Value | None:
        if whole.type is not Type.MONEY or part.type is not Type.MONEY or not self._is_whole([whole, part]):
            return None
        text = f"max({whole.within(Binding.SUM)} - {part.within(Binding.PRODUCT)}, 0)"
        fills = bool(part.balance_of) and not part.is_principal and part.balance_of != ("pool",)
        value = made_of([whole, part], Type.MONEY, text, Binding.ATOM)
        return attrs.evolve(value, last_label=None, target=attrs.evolve(whole, label=None) if fills else None)

    def total(self, several: Several) -> Value | None:
        total = self.plus(*several.members)
        return total and attrs.evolve(total, last_label=None)

    def _function(self, name: str, several: Several) -> Value | None:
        value = formulas.function(name, several.members) if self._is_whole(several.members) else None
        return value and attrs.evolve(value, last_label=None)

    def lesser(self, several: Several) -> Value | None:
        return self._function("min", several)

    def greater(self, several: Several) -> Value | None:
        return self._function("max", several)

    def not_negative(self, value: Value) -> Value | None:
        return formulas.function("max", [value, ZERO])

    def no_less_than(self, value: Value) -> Costly | None:
        if value == ZERO:
            return None
        hole = Hole(Gap.GUESSED, "the document gives only the least that this may be")
        return Costly(attrs.evolve(value, holes=(*value.holes, hole)), 0.05)

    def product(self, several: Several) -> Value | None:
        product = self.times(*several.members)
        return product and attrs.evolve(product, last_label=None)

    def times(self, *parts: Value) -> Value | None:
        """A yearly rate is for the period's days, unless some fraction of it is taken."""
        amounts = [part for part in parts if part.type is Type.MONEY]
        others = [part for part in parts if part.type in (Type.RATE, Type.NUMBER) and part.fraction is None]
        fraction = prod(part.fraction for part in parts if part.fraction is not None)
        if len(amounts) > 1 or not (amounts or others) or not self._is_whole(parts):
            return None
        if any(part.type not in (Type.MONEY, Type.RATE, Type.NUMBER) for part in parts):
            return None
        is_yearly = fraction == 1 and len(others) == 1 and others[0].is_yearly
        if is_yearly and amounts:
            text = f"{others[0].within(Binding.ATOM)} a year on {amounts[0].within(Binding.ATOM)}"
            return made_of(parts, Type.MONEY, text, Binding.PRODUCT)
        text = " * ".join(part.within(Binding.PRODUCT) for part in (*others, *amounts))
        if isinstance(fraction, Fraction):
            text += f" * {fraction.numerator}" if fraction.numerator != 1 else ""
            text += f" / {fraction.denominator}"
        is_rate = any(part.type is Type.RATE for part in parts)
        return made_of(parts, Type.MONEY if amounts else Type.RATE if is_rate else Type.NUMBER, text, Binding.PRODUCT)

    def divided(self, above: Value, below: Value) -> Value | None:
        if below.type not in (Type.MONEY, Type.NUMBER) or not self._is_whole([above, below]):
            return None
        text = f"{above.within(Binding.PRODUCT)} / {below.within(Binding.ATOM)}"
        return made_of([above, below], Type.RATE if below.type is Type.MONEY else above.type, text, Binding.PRODUCT)

    def share_of(self, share: Value, whole: Value) -> Costly | None:
        """`1% of A plus B` is more likely a share of A alone."""
        product = self.times(share, whole) if share.type is not Type.MONEY else None
        if product and share.type is Type.RATE and share.binding is Binding.ATOM and " a year on " not in product.text:
            product = attrs.evolve(product, text=f"{share.text} of {whole.within(Binding.ATOM)}", binding=Binding.SUM)
            product = attrs.evolve(product, text=f"({product.text})", binding=Binding.ATOM, is_principal=False)
        return Costly(product, 0.05 if whole.binding is Binding.SUM else 0) if product else None

    def share_after(self, whole: Value, share: Value) -> Costly | None:
        return self.share_of(share, whole) if whole.type is Type.MONEY else None

    def multiple(self, whole: Value, count: Decimal) -> Value | None:
        return self.times(Value(Type.NUMBER, str(count)), whole)

    def yearly(self, value: Value) -> Costly | None:
        if value.type is Type.RATE:
            return Costly(attrs.evolve(value, is_yearly=True), 0)
        if value.type is not Type.MONEY or value.is_principal:
            return None
        return Costly(made_of([value], Type.MONEY, f"{value.within(Binding.ATOM)} a year", Binding.PRODUCT), 0.2)

    def yearly_on(self, rate: Value, whole: Value) -> Value | None:
        return self.times(attrs.evolve(rate, is_yearly=True), whole) if rate.type is Type.RATE else None

    def yearly_after(self, whole: Value, rate: Value) -> Value | None:
        return self.yearly_on(rate, whole)

    def first_differs(self, *parts: object) -> Value | None:
        usual, first = (part for part in parts if isinstance(part, Value))
        # The bracket is about as much of what stands before it as it says again.
        if usual.type is not first.type or usual.text.count("*") != first.text.count("*"):
            return None
        return made_of([usual, first], usual.type, f"by period ({first.text}, {usual.text})", Binding.ATOM)

    def case(self, value: Value, size: Decimal) -> tuple[Case, ...]:
        return (Case(size, value),)

    def case_first(self, size: Decimal, value: Value) -> tuple[Case, ...]:
        return (Case(size, value),)

    def two_cases(self, first: tuple[Case, ...], second: tuple[Case, ...]) -> tuple[Case, ...] | None:
        cases = first + second
        is_sound = len({case.size for case in cases}) == len(cases)
        return cases if is_sound and formulas.common_type([case.value for case in cases]) else None

    def by_case(self, cases: tuple[Case, ...]) -> Value:
        return self.context.by_size_of_issue(cases)

    def _proviso(self, parts: Sequence[object], change: Callable[[Value, Value], Value | None]) -> Proviso | None:
        conditions = [part.condition for part in parts if isinstance(part, When)]
        (bound,) = [part for part in parts if isinstance(part, Value)]
        if len(conditions) > 1 or None in conditions:
            return None
        condition = next(iter(conditions), None)
        if condition and condition.matured and set(bound.balance_of) == set(condition.matured):
            # What is needed to repay a class once its final date has come.
            bound, condition = self._sum_of(self.context.roster.cover(condition.matured), "matured_balance"), None
        return Proviso(lambda value: change(value, bound), condition)

    def raised_to(self, *parts: object) -> Proviso | None:
        return self._proviso(parts, lambda value, bound: formulas.function("max", [value, bound]))

    def lowered_to(self, *parts: object) -> Proviso | None:
        return self._proviso(parts, lambda value, bound: formulas.function("min", [value, bound]))

    def set_to(self, *parts: object) -> Proviso | None:
        proviso = self._proviso(parts, lambda value, bound: bound if formulas.common_type([value, bound]) else None)
        return proviso if proviso and proviso.condition else None

    def with_proviso(self, value: Value, proviso: Proviso) -> Value | None:
        changed = proviso.change(value)
        if changed is None or proviso.condition is None:
            return changed
        text = f"if {proviso.condition.text} then {changed.within(Binding.OR)} else {value.text}"
        whole = made_of([changed, proviso.condition, value], value.type, text, Binding.CHOICE)
        return attrs.evolve(whole, is_principal=value.is_principal)
