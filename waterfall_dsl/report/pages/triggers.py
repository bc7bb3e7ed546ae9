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
class Trigger:
    title: str
    words: str
    measure: Formula
    threshold: Formula


def _comparisons(condition: Formula | None) -> Iterator[Formula]:
    if condition is None:
        return
    if isinstance(condition, _Joiner):
        for part in condition.parts:
            yield from _comparisons(part)
    elif isinstance(condition, Compare) and condition.left.type in _MEASURABLE:
        # `balance > 0` only asks whether anything is left, and a trial has no figure once the date is over.
        against_nothing = any(
            isinstance(side, Quantity) and side.type is Type.MONEY and not side.value for side in condition.parts
        )
        if not against_nothing and not condition.has(AfterTrial):
            yield condition


def _conditions(phrases: Phrases) -> Iterator[tuple[str, Formula | None]]:
    for name, event in phrases.deal.events.items():
        for limb in event.limbs:
            yield phrases.name(name) + (f" ({limb.label})" if limb.label else ""), limb.condition
    for name, waterfall in phrases.deal.waterfalls.items():
        title = phrases.name_of(("waterfall", name))
        yield title, waterfall.condition
        for step in waterfall.steps:
            yield f"{title} ({step.label})", step.condition


def triggers_of(phrases: Phrases) -> list[Trigger]:
    found: dict[Formula, Trigger] = {}
    for title, condition in _conditions(phrases):
        for comparison in _comparisons(condition):
            measure, threshold = sorted(comparison.parts, key=lambda side: isinstance(side.bare, _Threshold))
            found.setdefault(
                comparison, Trigger(sentence(title), sentence(phrases.formula(comparison)), measure, threshold)
            )
    tests = []
    for name, test in phrases.deal.tests.items():
        minimum = phrases.formula(test.minimum)
        words = phrases.say(f"Passes at {minimum} or more", f"不低于{minimum}即为通过")
        tests.append(Trigger(sentence(phrases.name(name)), words, Figure(name, "ratio", Type.RATE), test.minimum))
    return [*found.values(), *tests]
