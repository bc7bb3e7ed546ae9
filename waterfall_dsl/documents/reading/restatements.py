"""Finds which of a document's orders are the same one, told in a summary, the body and a chart.

The fullest is drafted. A summary may leave out small payees, and word an amount otherwise. It may not pay the notes
in another order, nor give another figure.
"""

import re
from collections.abc import Sequence
from difflib import SequenceMatcher

from waterfall_dsl.documents.reading.clauses import values as formulas
from waterfall_dsl.documents.reading.clauses.claims import Payment, payees_of
from waterfall_dsl.documents.reading.clauses.parts import Owed
from waterfall_dsl.documents.reading.declarations import POINTER_MARKS
from waterfall_dsl.documents.reading.lines import Gap, Hole, Rival
from waterfall_dsl.documents.reading.orders import Order, Step
from waterfall_dsl.documents.reading.paper import bare
from waterfall_dsl.documents.reading.words.classes import Roster

_ALIKE = 0.6
_NEARLY_WORD_FOR_WORD = 0.7
_POINTER = re.compile("{}.*?{}".format(*POINTER_MARKS))
_FIGURE = re.compile(r"(?<![\w.])\d[\d,.]*[%万]?")


def _gist(step: Step) -> tuple[str, ...]:
    """Which notes it pays, and what. Fees are all one."""
    payees = [f"{payee.item} {payee.name}" if payee.item else "fee" for payee in step.payees]
    actions = [payment.action.split()[0] for payment in step.reading.payments if payment.action]
    return tuple(dict.fromkeys([*payees, *actions]))


def is_principal_order(order: Order) -> bool:
    payments = [payment for step in order.steps for payment in step.reading.payments]
    only_repays = all(
        payment.claim and all(one.item == Owed.PRINCIPAL for one in payees_of(payment.claim)) for payment in payments
    )
    return len(payments) > 1 and only_repays


def _are_one(first: Order, second: Order) -> bool:
    ours, theirs = first.lead, second.lead
    if ours.occasion != theirs.occasion or is_principal_order(first) != is_principal_order(second):
        return False
    if ours.condition and theirs.condition and formulas.negated(ours.condition).text == theirs.condition.text:
        return False
    roles = [{account.role for account in lead.sources} & {"income", "principal"} for lead in (ours, theirs)]
    if (
        roles[0]
        and roles[1]
        and roles[0] != roles[1]
        and ((ours.conditions and theirs.conditions) or not roles[0] & roles[1])
    ):
        return False
    likeness = SequenceMatcher(
        None, list(map(_gist, first.steps)), list(map(_gist, second.steps)), autojunk=False
    ).ratio()
    in_other_states = ours.condition and theirs.condition and ours.condition.text != theirs.condition.text
    return likeness >= (0.9 if in_other_states else _ALIKE)


def _fullness(order: Order) -> tuple[bool, int]:
    return bool(order.lead.conditions or order.lead.sources), sum(len(step.quote.text) for step in order.steps)


def merged(orders: Sequence[Order], roster: Roster) -> list[Order]:
    kept: list[Order] = []
    for order in sorted(orders, key=_fullness, reverse=True):
        main = next((one for one in kept if _are_one(one, order)), None)
        if main is None:
            kept.append(order)
        else:
            main.restatements.append(order)
            _compare(main, order, roster)
    return sorted(kept, key=lambda order: order.stated.title.start)


def _code(payments: Sequence[Payment], roster: Roster) -> str:
    return _POINTER.sub("", "; ".join(payment.code(roster, []) for payment in payments))


def _compare(main: Order, other: Order, roster: Roster) -> None:
    is_step_for_step = len(main.steps) == len(other.steps)
    texts = [bare("".join(step.quote.text for step in order.steps)) for order in (main, other)]
    is_a_copy = len(texts[1]) > _NEARLY_WORD_FOR_WORD * len(texts[0]) and not texts[0].isascii()
    if not is_step_for_step:
        if is_a_copy:
            main.steps[0].rivals.append(Rival(f"{len(other.steps)} steps, and not {len(main.steps)}", other.quote))
        return
    for ours, theirs in zip(main.steps, other.steps, strict=True):
        codes = [_code(step.reading.payments, roster) for step in (ours, theirs)]
        if not (ours.is_read and theirs.is_read):
            if is_a_copy and ours.is_read:
                ours.reading.holes.append(
                    Hole(
                        Gap.GUESSED,
                        f"it is stated again, in words that were not understood: “{theirs.quote.text[:200]}”",
                    )
                )
            continue
        our_figures, their_figures = (set(_FIGURE.findall(code)) - {"0"} for code in codes)
        differs = (
            codes[0] != codes[1]
            if is_a_copy
            else _gist(ours) != _gist(theirs) or (not their_figures <= our_figures and bool(our_figures))
        )
        if differs:
            ours.rivals.append(Rival(codes[1], theirs.quote))
