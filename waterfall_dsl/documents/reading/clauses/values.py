"""Amounts and conditions, held as the text that a deal would have for them."""

import enum
from collections.abc import Hashable, Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import accumulate

import attrs

from waterfall_dsl.core.value_types import Type
from waterfall_dsl.documents.reading.lines import Hole
from waterfall_dsl.documents.reading.words.kinds import Label

# A note's balance at a moment that the words leave open. `Value.settled` decides.
SOME_BALANCE = "‹balance›"


class Binding(enum.IntEnum):
    """How tightly a formula holds together, and so whether it needs brackets inside another."""

    CHOICE = 0
    OR = 1
    AND = 2
    NOT = 3
    COMPARISON = 4
    SUM = 5
    PRODUCT = 6
    ATOM = 7


@attrs.frozen
class Value:
    type: Type
    text: str
    binding: Binding = Binding.ATOM
    holes: tuple[Hole, ...] = ()
    # The label before it, which asks for a next one. And the last label inside it, which a next one may follow.
    label: Label | None = None
    last_label: Label | None = None
    fraction: Fraction | None = None
    is_yearly: bool = False
    # The period of a defined limit, as a deal writes it.
    period: str = ""
    # Whether it is worked out from the notes' balances, and so is principal.
    is_principal: bool = False
    # Whether it is what some other step pays, and whether it has any such part.
    is_payment: bool = False
    has_payments: bool = False
    # If it is just the balance of these notes or of this account.
    balance_of: tuple[str, ...] = ()
    # If it is the excess of this over an account's balance.
    target: "Value | None" = None
    # If it says that these notes have reached their final date.
    matured: tuple[str, ...] = ()
    # If it is just a defined term, the document's name for it.
    term: str = ""

    @property
    def sort(self) -> Hashable:
        return self.type, self.label, self.last_label, self.is_yearly

    @property
    def whole(self) -> str:
        """Without brackets around all of it."""
        depths = list(accumulate((sign == "(") - (sign == ")") for sign in self.text))
        return self.text[1:-1] if self.text.startswith("(") and 0 not in depths[:-1] else self.text

    def within(self, binding: Binding) -> str:
        return f"({self.text})" if self.binding < binding else self.text

    def settled(self) -> "Value":
        """A formula that takes off what earlier steps paid starts from the balances before them."""
        return attrs.evolve(
            self, text=self.text.replace(SOME_BALANCE, "opening_balance" if self.has_payments else "balance")
        )


@attrs.frozen
class Case:
    """An amount for one size of the issue."""

    size: Decimal
    value: Value


def made_of(parts: Sequence[Value], type_: Type, text: str, binding: Binding) -> Value:
    return Value(
        type_,
        text,
        binding,
        holes=tuple(dict.fromkeys(hole for part in parts for hole in part.holes)),
        last_label=parts[-1].label,
        is_principal=any(part.is_principal for part in parts),
        has_payments=any(part.has_payments for part in parts),
    )


def are_labelled_alike(parts: Sequence[Value]) -> bool:
    """`(i) X minus (ii) Y` is, and so is `X minus Y`. In `(i) X minus Y`, the label is the whole difference's."""
    previous = parts[0].label or parts[0].last_label
    if parts[0].label and not parts[1].label:
        return False
    for part in parts[1:]:
        if part.label and not (previous and part.label.follows(previous)):
            return False
        if not part.label and parts[0].label:
            return False
        previous = part.label
    return True


def common_type(parts: Sequence[Value]) -> Type | None:
    """Zero goes with anything."""
    types = {part.type for part in parts if part.text != "0"} or {Type.MONEY}
    return types.pop() if len(types) == 1 and Type.CONDITION not in types else None


def function(name: str, parts: Sequence[Value]) -> Value | None:
    type_ = common_type(parts)
    return made_of(parts, type_, f"{name}({', '.join(part.whole for part in parts)})", Binding.ATOM) if type_ else None


def condition(text: str, binding: Binding = Binding.ATOM) -> Value:
    return Value(Type.CONDITION, text, binding)


def negated(value: Value) -> Value:
    if value.binding is Binding.NOT:
        inner = value.text.removeprefix("not ")
        return attrs.evolve(value, text=inner, binding=Binding.ATOM, matured=())
    return made_of([value], Type.CONDITION, f"not {value.within(Binding.ATOM)}", Binding.NOT)


def joined(conditions: Sequence[Value], word: str) -> Value:
    distinct = list({part.text: part for part in conditions}.values())
    if len(distinct) == 1:
        return distinct[0]
    binding = Binding.AND if word == "and" else Binding.OR
    return made_of(distinct, Type.CONDITION, f" {word} ".join(part.within(binding) for part in distinct), binding)


def guard(value: Value) -> str:
    """As it stands before a step, or after a waterfall's sources."""
    return f"unless {negated(value).text}" if value.binding is Binding.NOT else f"if {value.text}"


ZERO = Value(Type.MONEY, "0")
