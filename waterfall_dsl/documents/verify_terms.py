"""Holds a document's sizes, dates and rates against a deal's."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import accumulate

from waterfall_dsl.core.diagnostics import NOWHERE, Span
from waterfall_dsl.core.money import show_number
from waterfall_dsl.documents.findings import CONFIRMED, CONTRADICTED, UNSTATED, Finding, finding
from waterfall_dsl.documents.linking import Linker
from waterfall_dsl.documents.statements import Figure, Statement
from waterfall_dsl.model.constants import Constants, varying_part
from waterfall_dsl.model.formula import Formula, Input, Literal, Type
from waterfall_dsl.model.scenarios import WHOLE_POOL
from waterfall_dsl.model.waterfalls import Limited, Pay, Sharing, claims_in, payees

AREA = "terms"
Value = Fraction | date | int | frozenset[int]
# What the deal says of a term: its name, the values that would agree, and where it says so.
Claim = tuple[str, list[Value], Span]
_RATES = ("junior_yield", "hurdle", "incentive", "call", "support", "coupon")


def _agrees(stated: Figure | date | int | frozenset[int] | None, value: Value, exactly: bool = False) -> bool:
    if isinstance(stated, Figure) and isinstance(value, Fraction):
        exact = Decimal(value.numerator) / value.denominator
        return stated.value == exact if exactly else stated.could_be(exact)
    return stated == value


class TermVerifier:
    def __init__(self, linker: Linker) -> None:
        self.linker = linker
        self.deal = linker.deal
        self.constants = Constants(self.deal)
        self.sizes = {name: self.constants.value(note.balance) for name, note in self.deal.notes.items()}
        self.pool = self.constants.original_balance(WHOLE_POOL)
        self.recoveries = sum(
            (self.constants.value(amount) for pool in self.deal.pools.values() for _, amount in pool.recoveries),
            Fraction(0),
        )

    def findings(self, statements: list[Statement]) -> Iterator[Finding]:
        seen: set[int] = set()
        # A claim on a non-performing pool is its balance. Its principal alone is another figure.
        by_claim = bool(self.recoveries) or any(
            one.term == "pool_claim" and self.pool and _agrees(one.value, self.pool) for one in statements
        )
        for one in statements:
            if one.term == ("pool" if by_claim else "pool_claim") or (claim := self._claim(one)) is None:
                continue
            what, values, span = claim
            seen.add(span.start)
            rate = one.term in _RATES
            agreeing = [value for value in values if _agrees(one.value, value, exactly=rate and one.term != "support")]
            if not agreeing:
                own = " or ".join(dict.fromkeys(_show(value, rate) for value in values)) or "none"
                yield finding(CONTRADICTED, AREA, f"{what} is {own} in the deal", span, one.passage)
            elif one.wrong_sums:
                summary = f"The rows of this table do not add up to {' or '.join(one.wrong_sums)}"
                yield finding(CONTRADICTED, AREA, summary, span, one.passage)
            elif wrong := self._wrong_shares(one):
                yield finding(
                    CONTRADICTED,
                    AREA,
                    f"{what} is not {_show(Fraction(wrong[0].value), True)} of the notes or of the pool",
                    span,
                    one.passage,
                )
            else:
                yield finding(CONFIRMED, AREA, f"{what} is {_show(agreeing[0], rate)}", span, one.passage)
        terms = self.deal.terms
        expected = [
            (f"the {kind.replace('_', ' ')} date", terms.spans[kind])
            for kind in ("cutoff", "closing", "legal_maturity")
            if kind in terms.spans
        ]
        expected += [
            ("the payment dates", terms.pay[0].span),
            *((f"the size of {name}", note.balance.span) for name, note in self.deal.notes.items()),
        ]
        expected += [("the pool's balance", pool.balance.span) for pool in self.deal.pools.values() if pool.balance]
        expected += [
            (f"the coupon of {name}", note.coupon.span)
            for name, note in self.deal.notes.items()
            if note.coupon and not self.deal.is_assumed(note.coupon.span)
        ]
        for what, span in expected:
            if span.start not in seen:
                yield finding(UNSTATED, AREA, f"The reader found nothing on {what}", span)

    def _fixed(self, formula: Formula) -> list[Value]:
        return (
            []
            if varying_part(formula)
            or any(isinstance(part, Input) and self.deal.values[part.name].is_index for part in formula.walk())
            else [self.constants.value(formula)]
        )

    def _states(self, current: bool) -> list[tuple[dict[str, Fraction], Fraction | None]]:
        """The notes and the pool at closing and, for a figure that may be later, in each position."""
        states = [(self.sizes, self.pool)]
        for position in self.deal.positions.values() if current else ():
            notes = {
                name: self.constants.value(position.figures.get((name, "balance"), note.balance))
                for name, note in self.deal.notes.items()
            }
            states.append(
                (
                    notes,
                    sum(
                        (self.constants.value(pool.balance) for pool in position.pools.values() if pool.balance),
                        Fraction(0),
                    ),
                )
            )
        return states

    def _wrong_shares(self, one: Statement) -> list[Figure]:
        names = self.linker.notes(one.note) if one.note else self.sizes.keys()
        shares = [
            sum(notes[name] for name in names) / whole
            for notes, pool in self._states(one.current)
            for whole in (sum(notes.values()), pool, self.recoveries)
            if whole
        ]
        return [stated for stated in one.shares if not any(_agrees(stated, Fraction(share)) for share in shares)]

    def _claim(self, one: Statement) -> Claim | None:
        deal, terms, term = self.deal, self.deal.terms, one.term
        if one.note or term == "total":
            return self._note_claim(one)
        match term:
            case "cutoff" | "closing" | "legal_maturity":
                return (
                    f"The {term.replace('_', ' ')} date",
                    [getattr(terms, term)],
                    terms.span_of(term),
                )
            case "first_payment":
                return "The first payment date", [terms.payment_dates()[0]], terms.pay[0].span
            case "first_collection":
                return (
                    ("The first collection date", [dates.first for dates in terms.collect], terms.spans["collect"])
                    if terms.collect
                    else None
                )
            case "payment_day":
                return (
                    "The day of payment",
                    [dates.schedule.day or dates.schedule.first.day for dates in terms.pay],
                    terms.pay[0].span,
                )
            case "payment_months":
                plans = [dates.schedule for dates in terms.pay]
                months: list[Value] = [
                    frozenset((plan.first.month + step * plan.every_months - 1) % 12 + 1 for step in range(12))
                    for plan in plans
                ]
                return "The set of months of payment", months, terms.pay[0].span
            case "frequency":
                return (
                    "The number of months between payments",
                    [dates.schedule.every_months for dates in terms.pay if not dates.condition],
                    terms.pay[0].span,
                )
            case "pool" | "pool_claim":
                balance = next((pool.balance for pool in deal.pools.values() if pool.balance), None)
                return (
                    ("The pool's balance", [pool for _, pool in self._states(True) if pool], balance.span)
                    if balance
                    else None
                )
        return self._rate_claim(term)

    def _rate_claim(self, term: str) -> Claim | None:
        deal = self.deal
        junior = deal.notes[min(self.linker.juniors)]
        if term == "junior_yield":
            return (
                "The junior yield",
                self._fixed(junior.coupon.formula) if junior.coupon else [],
                (junior.coupon or junior.heading).span,
            )
        if term == "support":
            sizes = [self.sizes[name] for name in self.linker.by_seniority]
            wholes = [whole for whole in (sum(sizes), self.pool) if whole]
            shares: list[Value] = [1 - Fraction(above) / whole for above in accumulate(sizes[:-1]) for whole in wholes]
            return None if deal.positions else ("The credit support", shares, junior.heading.span)
        formulas: list[Formula] = [hurdle.rate for hurdle in deal.hurdles.values()] if term == "hurdle" else []
        if term == "call":
            formulas = [
                part
                for event in deal.events.values()
                if event.sale
                for limb in event.limbs
                for part in limb.condition.walk()
            ]
        for _, _, step in deal.steps() if term == "incentive" else ():
            for claim in claims_in(step.action.claim) if isinstance(step.action, Pay) else ():
                if any(self.linker.things[payee.name].heading.role == "incentive" for payee in payees(claim)):
                    formulas += (
                        [part for limit in claim.limits for part in limit.amount.walk()]
                        if isinstance(claim, Limited)
                        else []
                    )
                    formulas += (
                        [
                            share
                            for share, member in zip(claim.shares, claim.members, strict=False)
                            if payees(member)[0].name not in deal.notes
                        ]
                        if isinstance(claim, Sharing)
                        else []
                    )
        rates = [formula for formula in formulas if formula.type is Type.RATE and isinstance(formula, Literal | Input)]
        what = {"hurdle": "The hurdle rate", "call": "The call's threshold", "incentive": "The incentive's share"}[term]
        values = [value for rate in rates for value in self._fixed(rate)]
        # Every order must give the incentive the same share, where a deal may well have several hurdles.
        return (
            what,
            values[:1] if term == "incentive" and len(set(values)) == 1 else [] if term == "incentive" else values,
            rates[0].span if rates else NOWHERE,
        )

    def _note_claim(self, one: Statement) -> Claim | None:
        names = sorted(self.linker.notes(one.note)) if one.note else list(self.sizes)
        if not names:
            return f"The note “{one.note.text if one.note else ''}”", [], NOWHERE
        note, called = self.deal.notes[names[0]], " and ".join(names)
        if one.term in ("size", "total"):
            sizes: list[Value] = [
                sum((notes[name] for name in names), Fraction(0)) for notes, _ in self._states(one.current)
            ]
            return f"The size of {called}" if one.note else "The total of the notes", sizes, note.balance.span
        if len(names) > 1:
            return None
        if one.term == "coupon":
            fixed = self._fixed(note.coupon.formula) if note.coupon else []
            return (f"The coupon of {called}", fixed, note.coupon.span) if fixed and note.coupon else None
        dates: list[Value] = [expected.date for expected in note.expected]
        if not dates and one.value != self.deal.terms.legal_maturity:
            return None
        return (
            f"The maturity of {called}",
            dates + [self.deal.terms.legal_maturity] * (one.term == "maturity"),
            note.expected[0].span if note.expected else note.heading.span,
        )


def _show(value: Value, rate: bool) -> str:
    if isinstance(value, frozenset):
        return ", ".join(map(str, sorted(value)))
    return (
        (f"{show_number(value * 100, 4)}%" if rate else show_number(value))
        if isinstance(value, Fraction)
        else str(value)
    )
