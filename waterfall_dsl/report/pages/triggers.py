"""Finds the figures that a deal holds against thresholds."""

from collections.abc import Iterator

import attrs

from waterfall_dsl.model.formula import (
    AfterTrial,
    And,
    Compare,
    Each,
    Figure,
    Formula,
    Input,
    Let,
    Literal,
    Not,
    Or,
    Quantity,
    Table,
    Type,
)
from waterfall_dsl.phrasing.fields import Phrases
from waterfall_dsl.report.pages.wording import sentence

_MEASURABLE = (Type.RATE, Type.NUMBER, Type.MONEY)
_Joiner = And | Or | Not | Each | Let
_Threshold = Literal | Input | Table


@attrs.frozen
class TriggerChart:
    """A figure that the page plots against its threshold, date by date."""

    title: str
    words: str
    measure: Formula
    threshold: Formula


def _comparisons(condition: Formula | None) -> Iterator[Compare]:
    if isinstance(condition, _Joiner):
        for part in condition.parts:
            yield from _comparisons(part)
    elif isinstance(condition, Compare) and _is_worth_a_chart(condition):
        yield condition


def _is_worth_a_chart(comparison: Compare) -> bool:
    # `balance > 0` only asks whether anything is left.
    if _is_zero_amount(comparison.left) or _is_zero_amount(comparison.right):
        return False
    # A trial has no figure once the date is over.
    return comparison.left.type in _MEASURABLE and not comparison.has(AfterTrial)


def _is_zero_amount(formula: Formula) -> bool:
    return isinstance(formula, Quantity) and formula.type is Type.MONEY and formula.value == 0


def _measure_and_threshold(comparison: Compare) -> tuple[Formula, Formula]:
    """The threshold is on the right, unless it is plainly on the left, as in `2% < pool.cumulative_default_rate`."""
    left, right = comparison.left, comparison.right
    if isinstance(left.bare, _Threshold) and not isinstance(right.bare, _Threshold):
        return right, left
    return left, right


def _conditions(phrases: Phrases) -> Iterator[tuple[str, Formula | None]]:
    for name, event in phrases.deal.events.items():
        for limb in event.limbs:
            yield phrases.name(name) + (f" ({limb.label})" if limb.label else ""), limb.condition
    for name, waterfall in phrases.deal.waterfalls.items():
        title = phrases.name_of(("waterfall", name))
        yield title, waterfall.condition
        for step in waterfall.steps:
            yield f"{title} ({step.label})", step.condition


def triggers_of(phrases: Phrases) -> list[TriggerChart]:
    found: dict[Formula, TriggerChart] = {}
    for title, condition in _conditions(phrases):
        for comparison in _comparisons(condition):
            if comparison not in found:
                words = sentence(phrases.formula(comparison))
                found[comparison] = TriggerChart(sentence(title), words, *_measure_and_threshold(comparison))
    tests = []
    for name, test in phrases.deal.tests.items():
        minimum = phrases.formula(test.minimum)
        words = phrases.say(f"Passes at {minimum} or more", f"不低于{minimum}即为通过")
        tests.append(TriggerChart(sentence(phrases.name(name)), words, Figure(name, "ratio", Type.RATE), test.minimum))
    return [*found.values(), *tests]
