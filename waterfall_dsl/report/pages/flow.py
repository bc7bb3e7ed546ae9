"""A deal's priorities of payments as columns of boxes, before any drawing."""

from collections.abc import Sequence
from enum import Enum, auto

import attrs

from waterfall_dsl.model.waterfalls import Cover, Item, Pay, Payee, Sharing, SharingMode, Step, Waterfall, step_payees
from waterfall_dsl.phrasing.fields import Phrases
from waterfall_dsl.report.pages.wording import sentence

_MOST_ABREAST = 4


class BoxKind(Enum):
    FEE = auto()
    INTEREST = auto()
    PRINCIPAL = auto()
    RESIDUAL = auto()
    TRANSFER = auto()


@attrs.frozen
class Box:
    """A step. Payees that rank equally are `abreast`. `feeds` names the other waterfalls to which it sends cash."""

    label: str
    kind: BoxKind
    condition: str
    text: str
    abreast: tuple[str, ...]
    feeds: tuple[str, ...]


@attrs.frozen
class Column:
    name: str
    title: str
    when: str
    sources: str
    boxes: tuple[Box, ...]


def columns_of(phrases: Phrases) -> list[Column]:
    return [_column(waterfall, phrases) for waterfall in phrases.deal.waterfalls.values()]


def _column(waterfall: Waterfall, phrases: Phrases) -> Column:
    say, name = phrases.say, waterfall.heading.name
    condition = phrases.condition(waterfall.condition) if waterfall.condition else ""
    sources = say(", then ", "、").join(map(phrases.name, waterfall.sources))
    return Column(
        name,
        sentence(phrases.name_of(("waterfall", name))),
        sentence(say.clauses([phrases.field("occasion", waterfall.occasion), condition])),
        say(f"Cash in {sources}", f"资金来源：{sources}"),
        tuple(_box(step, waterfall, phrases) for step in waterfall.steps),
    )


def _box(step: Step, waterfall: Waterfall, phrases: Phrases) -> Box:
    assert step.action
    say, payees = phrases.say, step_payees(step)
    claim = step.action.claim if isinstance(step.action, Pay) else None
    action, abreast = phrases.action(step.action), []
    if isinstance(claim, Sharing) and claim.mode is SharingMode.PRO_RATA and 1 < len(claim.members) <= _MOST_ABREAST:
        action = say("pay pro rata", "同顺序按比例支付")
        abreast = [phrases.claim(member) for member in claim.members]
    accounts = {payee.name for payee in payees if payee.item is Item.TRANSFER}
    feeds = [step.action.steps.waterfall] if isinstance(step.action, Cover) else []
    for name, other in phrases.deal.waterfalls.items():
        if other.sources and other.sources[0] in accounts:
            feeds.append(name)
    return Box(
        label=step.label,
        kind=_kind(payees),
        condition=sentence(phrases.condition(step.condition)) if step.condition else "",
        text=sentence(say.clauses([action, *phrases.modifiers(step, waterfall.sources).values()])),
        abreast=tuple(abreast),
        feeds=tuple(name for name in feeds if name != waterfall.heading.name),
    )


def _kind(payees: Sequence[Payee]) -> BoxKind:
    if not payees:
        return BoxKind.TRANSFER
    match payees[0].item:
        case Item.INTEREST | Item.CURRENT_INTEREST | Item.ARREARS | Item.HURDLE:
            return BoxKind.INTEREST
        case Item.PRINCIPAL | Item.SCHEDULED:
            return BoxKind.PRINCIPAL
        case Item.FILL | Item.TRANSFER:
            return BoxKind.TRANSFER
        case Item.RESIDUAL:
            return BoxKind.RESIDUAL
        case _:
            return BoxKind.FEE
