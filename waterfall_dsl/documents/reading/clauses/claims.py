"""Whom a step pays, as a small tree, and the line of a deal that says so."""

from collections.abc import Iterator, Sequence
from typing import assert_never

import attrs

from waterfall_dsl.documents.reading.clauses import values as formulas
from waterfall_dsl.documents.reading.clauses.parts import Owed
from waterfall_dsl.documents.reading.clauses.values import Value
from waterfall_dsl.documents.reading.lines import Hole
from waterfall_dsl.documents.reading.words.classes import Roster
from waterfall_dsl.model.waterfalls import SharingMode

REST = "rest to"


@attrs.frozen
class Payee:
    """`item` is an `Owed` or `REST`, and empty for a fee or a hurdle."""

    name: str
    item: str = ""


@attrs.frozen
class Shared:
    mode: SharingMode
    members: tuple["Claim", ...]
    shares: tuple[str, ...] = ()


@attrs.frozen
class Bounded:
    """`terms` are a limit or a condition, as a deal writes them."""

    claim: "Claim"
    terms: str


Claim = Payee | Shared | Bounded


@attrs.define
class Payment:
    """One line of a waterfall. It pays a `claim`, or else does the `action`."""

    claim: Claim | None = None
    action: str = ""
    conditions: list[Value] = attrs.Factory(list)
    through: str = ""
    # In place of the order's own sources, and after them.
    sources: list[str] = attrs.Factory(list)
    further_sources: list[str] = attrs.Factory(list)
    modifier: str = ""
    holes: list[Hole] = attrs.Factory(list)

    def code(self, roster: Roster, usual_sources: Sequence[str]) -> str:
        condition = formulas.guard(formulas.joined(self.conditions, "and")) + ": " if self.conditions else ""
        sources = list(dict.fromkeys([*(self.sources or usual_sources), *self.further_sources]))
        words = [_action(self.claim, roster) if self.claim else self.action]
        if sources != list(usual_sources):
            words.append(f"from {', '.join(sources)}")
        if self.through:
            words.append(f"through {self.through}")
        return condition + " ".join(words) + (f", {self.modifier}" if self.modifier else "")


def shared(mode: SharingMode, members: Sequence[Claim]) -> Claim:
    flat: list[Claim] = []
    for member in members:
        flat += member.members if isinstance(member, Shared) and member.mode is mode else [member]
    distinct = tuple(dict.fromkeys(flat))
    return distinct[0] if len(distinct) == 1 else Shared(mode, distinct)


def payees_of(claim: Claim | None) -> Iterator[Payee]:
    match claim:
        case Payee():
            yield claim
        case Shared():
            for member in claim.members:
                yield from payees_of(member)
        case Bounded():
            yield from payees_of(claim.claim)
        case None:
            pass
        case _:
            assert_never(claim)


def without(claim: Claim, dropped: set[Payee]) -> Claim | None:
    if isinstance(claim, Shared) and not claim.shares:
        kept = [inner for member in claim.members if (inner := without(member, dropped))]
        return shared(claim.mode, kept) if kept else None
    return None if claim in dropped else claim


def _action(claim: Claim, roster: Roster) -> str:
    is_repayment = all(payee.item in (Owed.PRINCIPAL, Owed.SCHEDULED) for payee in payees_of(claim))
    terms = ""
    if isinstance(claim, Bounded) and claim.terms.startswith("up to"):
        terms = f" {claim.terms}"
        claim = claim.claim
    return f"{'repay' if is_repayment else 'pay'} {_written(claim, roster, is_repayment)}{terms}"


def _written(claim: Claim, roster: Roster, is_repayment: bool) -> str:
    def inner(member: Claim) -> str:
        text = _written(member, roster, is_repayment)
        return f"({text})" if isinstance(member, Shared) else text

    match claim:
        case Payee(name, Owed.SCHEDULED):
            return f"{name} to schedule"
        case Payee(name, item):
            return f"{item} {name}" if item and not is_repayment else name
        case Bounded():
            return f"({_written(claim.claim, roster, is_repayment)} {claim.terms})"
        case Shared(SharingMode.SPLIT):
            parts = [f"{share}: {inner(member)}" for share, member in zip(claim.shares, claim.members, strict=True)]
            takes_all = all(payee.item == REST for payee in payees_of(claim))
            return f"split ({', '.join(parts)}){'' if takes_all else ' until all are paid'}"
        case Shared(SharingMode.PRO_RATA):
            group = _as_group(claim.members, roster)
            return f"pro rata {', '.join(map(inner, [group] if group else claim.members))}"
        case Shared():
            return " then ".join(map(inner, claim.members))
        case _:
            assert_never(claim)


def _as_group(members: Sequence[Claim], roster: Roster) -> Payee | None:
    payees = [member for member in members if isinstance(member, Payee) and member.name in roster.notes]
    if len(payees) < len(members) or len({payee.item for payee in payees}) > 1 or payees[0].item == Owed.SCHEDULED:
        return None
    name = roster.name_of(payee.name for payee in payees)
    return Payee(name, payees[0].item) if name else None
