"""Scores how likely it is that two declarations of one kind, one in each deal, stand for the same thing.

The score is a sum of evidence. A shared role reaches `LEAST_LIKENESS` by itself, and so does a name that is nearly
the same. A like definition and like uses reach it only together.
"""

from itertools import product
from typing import NamedTuple

from waterfall_dsl.comparison.canon import Canon
from waterfall_dsl.comparison.inventory import Inventory
from waterfall_dsl.core.text import half_width
from waterfall_dsl.model.parties import Account, Heading
from waterfall_dsl.model.waterfalls import Waterfall

LEAST_LIKENESS = 0.5
# Names that are less alike than this are no evidence at all.
_LEAST_NAME_SIMILARITY = 0.6


class Candidate(NamedTuple):
    inventory: Inventory
    name: str


def plain_title(title: str) -> str:
    """Without its case, spaces and punctuation."""
    return "".join(character for character in half_width(title).lower() if character.isalnum())


def likeness(kind: str, left: Candidate, right: Candidate) -> float:
    old, new = left.inventory.declarations[kind, left.name], right.inventory.declarations[kind, right.name]
    old_role, new_role = old.heading.role, new.heading.role
    if old_role and new_role and old_role != new_role:
        return 0.0
    if kind == "waterfall" and old.occasion != new.occasion:
        return 0.0

    score = 0.0
    if old_role and new_role and old_role != "other":
        score += 0.5
    similarity = _name_similarity(old.heading, new.heading)
    if similarity >= _LEAST_NAME_SIMILARITY:
        score += 0.55 * similarity
    if kind == "declared":
        return score

    score += _traits_score(kind, left, right)
    if kind == "account":
        score += _receipts_score(old, new)
    elif kind == "waterfall":
        score += _waterfall_score(left, right)
    elif kind == "note":
        score += _seniority_score(left, right)
    elif kind in ("pool", "call"):
        # A deal has few of these, so any that are left over are taken to correspond.
        score += 0.5
    return score


def _name_similarity(old: Heading, new: Heading) -> float:
    """From 0 to 1: that of their names, or of any two of their titles, whichever is highest."""
    from rapidfuzz.fuzz import ratio

    ratios = [ratio(old.name, new.name)]
    for old_title, new_title in product(old.titles, new.titles):
        ratios.append(ratio(plain_title(old_title), plain_title(new_title)))
    return max(ratios) / 100


def _overlap(first: set[str], second: set[str]) -> float:
    either = first | second
    return len(first & second) / len(either) if either else 0.0


def _traits_score(kind: str, left: Candidate, right: Candidate) -> float:
    old, new = left.inventory.traits((kind, left.name)), right.inventory.traits((kind, right.name))
    return (
        0.2 * _overlap(old.definition, new.definition)
        + 0.15 * _overlap(old.masked_definition, new.masked_definition)
        + 0.4 * _overlap(old.masked_uses, new.masked_uses)
    )


def _receipts_score(old: Account, new: Account) -> float:
    old_flows = {receipt.flow for receipt in old.receipts}
    new_flows = {receipt.flow for receipt in new.receipts}
    shared = old_flows & new_flows
    score = 0.0
    if shared and (old_flows <= new_flows or new_flows <= old_flows):
        score += 0.5
    # An account that receives everything is a little more like one for interest than one for principal.
    if "interest" in shared:
        score += 0.1
    return score


def _waterfall_score(left: Candidate, right: Candidate) -> float:
    old, new = left.inventory.deal.waterfalls[left.name], right.inventory.deal.waterfalls[right.name]
    left_canon, right_canon = left.inventory.canon({}), right.inventory.canon({})
    score = 0.6 * _overlap(_payees(left_canon, old), _payees(right_canon, new))
    if left_canon.value(old.condition) == right_canon.value(new.condition):
        score += 0.3
    return score


def _payees(canon: Canon, waterfall: Waterfall) -> set[str]:
    return {payee for step in waterfall.steps for payee in canon.payees(step)}


def _seniority_score(left: Candidate, right: Candidate) -> float:
    rank = _rank(left)
    return 0.5 if rank is not None and rank == _rank(right) else 0.0


def _rank(note: Candidate) -> int | None:
    """Its place in the order of repayment. The last is -1, however many come before it."""
    seniority = note.inventory.seniority
    if note.name not in seniority:
        return None
    return -1 if note.name == seniority[-1] else seniority.index(note.name)
