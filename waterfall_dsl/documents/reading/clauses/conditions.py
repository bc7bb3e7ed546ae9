"""What the grammars' rules for conditions mean. meanings.py says how a rule finds its function."""

from datetime import date
from decimal import Decimal

import attrs

from waterfall_dsl.core.value_types import Type
from waterfall_dsl.documents.reading.clauses import values as formulas
from waterfall_dsl.documents.reading.clauses.amounts import Amounts
from waterfall_dsl.documents.reading.clauses.parts import (
    When,
)
from waterfall_dsl.documents.reading.clauses.values import SOME_BALANCE, ZERO, Binding, Value, made_of
from waterfall_dsl.documents.reading.words.kinds import Classes, Label, Named, Pointer

ACCELERATION = "acceleration"


class Conditions(Amounts):
    def when(self, condition: Value) -> When:
        return When(condition)

    def unless(self, condition: Value) -> When:
        return When(formulas.negated(condition))

    def otherwise(self) -> When:
        return When(None)

    def during(self, phase: Named) -> When | None:
        condition = self.phase(phase)
        return When(condition) if condition else None

    def phase(self, phase: Named) -> Value | None:
        if phase.role not in ("revolving", "amortising"):
            return None
        revolving = formulas.condition("revolving")
        return revolving if phase.role == "revolving" else formulas.negated(revolving)

    def event(self, event: Named) -> Value:
        return formulas.condition(event.name)

    def or_event(self, others: Value, event: Named) -> Value:
        return formulas.joined([others, self.event(event)], "or")

    def consequence(self, later: Value, earlier: Value) -> Value | None:
        """Notes are accelerated only after a default, so to say both is to say the one."""
        if later.text == ACCELERATION and earlier.text == "default":
            return later
        return formulas.joined([later, earlier], "and")

    def cause(self, earlier: Value, later: Value) -> Value | None:
        return self.consequence(later, earlier)

    def both(self, *parts: object) -> Value:
        conditions = [part for part in parts if isinstance(part, Value)]
        if not self.context.is_chinese and [part.text for part in conditions] == ["default", ACCELERATION]:
            return conditions[1]
        return formulas.joined(conditions, "and")

    def either(self, *parts: object) -> Value:
        return formulas.joined([part for part in parts if isinstance(part, Value)], "or")

    def negation(self, condition: Value) -> Value:
        return formulas.negated(condition)

    def ordinal(self, number: int) -> tuple[int, ...]:
        return (number,)

    def more_ordinals(self, numbers: tuple[int, ...], number: int) -> tuple[int, ...]:
        return (*numbers, number)

    def labelled_limbs(self, pointer: Pointer) -> tuple[int, ...] | None:
        numbers = [Label.of(path[0]).number for path in pointer.paths]
        return tuple(range(numbers[0], numbers[-1] + 1) if pointer.is_range else numbers)

    def by_limbs(self, event: Value, *parts: object) -> Value | None:
        numbers = parts[-1]
        assert isinstance(numbers, tuple)
        return self.context.some_limbs_of(event.text, numbers) if event.binding is Binding.ATOM else None

    def by_other_limbs(self, event: Value, _: Pointer) -> Value | None:
        return self.context.other_limbs_of(event.text)

    def _compared(self, left: Value, sign: str, right: Value) -> Value | None:
        if not formulas.common_type([left, right]):
            return None
        text = f"{left.within(Binding.SUM)} {sign} {right.within(Binding.SUM)}".replace(SOME_BALANCE, "balance")
        return attrs.evolve(made_of([left, right], Type.CONDITION, text, Binding.COMPARISON), is_principal=False)

    def outstanding(self, classes: Classes) -> Value | None:
        return self._compared(self.figure(self.notes_balance(classes)), ">", ZERO)

    def repaid(self, classes: Classes) -> Value | None:
        return self._compared(self.figure(self.notes_balance(classes)), "=", ZERO)

    def is_zero(self, value: Value) -> Value | None:
        return self._compared(value, "=", ZERO)

    def exceeds(self, left: Value, right: Value) -> Value | None:
        return self._compared(left, ">", right)

    def at_least(self, left: Value, right: Value) -> Value | None:
        return self._compared(left, ">=", right)

    def at_most(self, left: Value, right: Value) -> Value | None:
        return self._compared(left, "<=", right)

    def at_most_share(self, left: Value, share: Decimal, whole: Value) -> Value | None:
        right = self.share_of(self.percent(share), whole)
        return self._compared(left, "<=", right.meaning) if right and isinstance(right.meaning, Value) else None

    def below(self, left: Value, right: Value) -> Value | None:
        return self._compared(left, "<", right)

    def reached(self, day: date) -> Value:
        return formulas.condition(f"date >= {day}", Binding.COMPARISON)

    def matured(self, classes: Classes) -> Value:
        reached = [formulas.condition(f"date >= {note}.final_maturity", Binding.COMPARISON) for note in classes.notes]
        return attrs.evolve(formulas.joined(reached, "or"), matured=classes.notes)
