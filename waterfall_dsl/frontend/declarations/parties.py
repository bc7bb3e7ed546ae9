"""Reads notes, fees, accounts and the other parties and books of a deal."""

from fractions import Fraction

import attrs

from waterfall_dsl.core.dates import Schedule
from waterfall_dsl.core.diagnostics import refuse
from waterfall_dsl.core.text import suggestion
from waterfall_dsl.frontend import read_time
from waterfall_dsl.frontend.declarations.scenarios import read_speed
from waterfall_dsl.frontend.formulas.elaborate import Elaborator
from waterfall_dsl.frontend.formulas.references import GROUPABLE
from waterfall_dsl.frontend.scope import TermList
from waterfall_dsl.model.deal import Terms
from waterfall_dsl.model.figures import POOL_CASH, POOL_SUMS
from waterfall_dsl.model.formula import Formula, Maximum, Minimum, OwnCoupon, Type, Unknown, literal
from waterfall_dsl.model.parties import (
    ON_COLLECTION_DATES,
    ON_PAYMENT_DATES,
    Account,
    Cap,
    Earnings,
    Facility,
    Fee,
    Group,
    Hurdle,
    InterestRate,
    Ledger,
    Note,
    Receipt,
    Swap,
    Targets,
)
from waterfall_dsl.model.scenarios import WHOLE_POOL
from waterfall_dsl.syntax import literals
from waterfall_dsl.syntax.tree import Node

_TARGET_TERMS = ("target_table", "target_instalments", "target_pac")


class PartyReader:
    """Each method gives its declaration even after an error, so that later checks can go on."""

    def __init__(self, formulas: Elaborator, terms: Terms) -> None:
        self.formulas = formulas
        self.scope = formulas.scope
        self.terms = terms

    def _optional(self, term: Node | None, type_: Type, fixed: bool = False) -> Formula | None:
        return self.formulas.formula(term[0], type_, fixed=fixed) if term else None

    def _required(self, terms: TermList, kind: str, example: str, fixed: bool = False) -> Formula:
        with self.scope.reporting():
            return self.formulas.formula(terms.need(kind, example)[0], Type.MONEY, fixed=fixed)
        return Unknown(Type.MONEY)

    def _interest_rate(self, term: Node | None) -> InterestRate | None:
        if term is None:
            return None
        rate = self.formulas.formula(term[0], Type.RATE)
        reset: Schedule | str = "each period"
        observed_before = None
        with self.scope.reporting():
            for kind in ("day_count", "rate_floor", "rate_cap", "reset", "observed"):
                if len(found := term.all(kind)) > 1:
                    raise refuse("duplicate", "this is said twice for one rate", found[1].span, "Keep one.")
            bounds = term.all("rate_floor", "rate_cap")
            span = rate.span.to(bounds[-1].span) if bounds else rate.span
            if floor := self._optional(term.find("rate_floor"), Type.RATE):
                rate = Maximum(Type.RATE, (rate, floor), span=span)
            if cap := self._optional(term.find("rate_cap"), Type.RATE):
                rate = Minimum(Type.RATE, (rate, cap), span=span)
            if when := term.find("reset"):
                reset = when.word("reset_rule") or read_time.schedule(when[0], self.terms.closing)
            if observed := term.find("observed"):
                observed_before = read_time.duration(observed[0])
        return InterestRate(rate, read_time.day_count(term, self.terms.day_count), reset, observed_before, term.span)

    def note(self, node: Node) -> Note:
        terms = self.scope.terms(node)
        notional, coupon, arrears = terms.get("notional"), terms.get("coupon"), terms.get("arrears_rate")
        interest_only = notional and not terms.get("balance")
        note = Note(
            self.scope.heading(node),
            literal(Fraction(0), Type.MONEY)
            if interest_only
            else self._required(terms, "balance", "balance 1,000万", True),
            self._optional(notional, Type.MONEY),
            self._interest_rate(coupon),
            coupon.word("unpaid", "carried") if coupon else "carried",
            self.formulas.formula(arrears[0], Type.RATE, allow=OwnCoupon) if arrears else None,
            self._optional(terms.get("accretes"), Type.CONDITION),
        )
        with self.scope.reporting():
            if terms.get("notional", "arrears_rate", "accretes"):
                terms.need("coupon", "coupon 4%")
            if arrears and note.unpaid in ("non-cumulative", "capitalising"):
                raise refuse(
                    "conflict", f"a {note.unpaid} coupon leaves no arrears", arrears.span, "Keep one of the two."
                )
        with self.scope.reporting():
            note = attrs.evolve(note, targets=self._targets(terms))
        with self.scope.reporting():
            lockout, per, expected = terms.get("lockout"), terms.get("denomination"), terms.get("expected")
            note = attrs.evolve(
                note,
                locked_until=literals.day(lockout[0]) if lockout else None,
                denomination=literals.whole_number(per[0], 1, 10**6) if per else None,
                expected=read_time.expected_dates(expected) if expected else (),
            )
        return note

    def _targets(self, terms: TermList) -> Targets | None:
        if not terms.get(*_TARGET_TERMS):
            return None
        term, *others = terms.all(*_TARGET_TERMS)
        if others and others[0].kind != term.kind:
            raise refuse("duplicate", "the note has two schedules", others[0].span, "Keep one.")
        if term.kind == "target_table":
            table = self.formulas.dated_values(term[0], Type.MONEY)
            return Targets(table, repayments=term.text != "schedule", span=term.span)
        if term.kind == "target_instalments":
            dates = read_time.schedule(term[1], self.terms.closing, skip_closing=True)
            return Targets(instalments=(self.formulas.fixed(term[0], Type.MONEY), dates), span=term.span)
        slow, fast = (read_speed(speed, "prepay", self.formulas) for speed in term.children)
        return Targets(band=(slow, fast), span=term.span)

    def group(self, node: Node) -> Group:
        members: list[str] = []
        with self.scope.reporting():
            members = self.scope.expand(node[0], *GROUPABLE, inside=("",))
        return Group(self.scope.heading(node), tuple(members))

    def fee(self, node: Node) -> Fee:
        options = node.all("day_count", "schedule", "on_collections", "fee_basis")
        amount = self.formulas.formula(node[-1 - len(options)], Type.MONEY)
        timing: Schedule | str = node.word("fee_basis") or node.word("on_collections", ON_PAYMENT_DATES)
        if dates := node.find("schedule"):
            with self.scope.reporting():
                timing = read_time.schedule(dates, self.terms.closing, skip_closing=True)
        return Fee(self.scope.heading(node), amount, read_time.day_count(node, self.terms.day_count), timing)

    def hurdle(self, node: Node) -> Hurdle:
        basis = node.one("hurdle_basis")
        note, rate = (node[node.children.index(basis) - back] for back in (2, 1))
        with self.scope.reporting():
            self.scope.resolve(note, "note")
        return Hurdle(
            self.scope.heading(node),
            note.text,
            self.formulas.fixed(rate, Type.RATE),
            basis.text,
            fixed_when_repaid=node.find("fixed") is not None,
            adjusted=node.word("adjustment") != "unadjusted",
        )

    def facility(self, node: Node) -> Facility:
        terms = self.scope.terms(node)
        limit, expires, available = terms.get("facility_limit"), terms.get("expires"), terms.get("available")
        last_day = None
        with self.scope.reporting():
            last_day = literals.day(expires[0]) if expires else None
        return Facility(
            self.scope.heading(node),
            self._optional(limit, Type.MONEY),
            limit is not None and limit.find("in_total") is not None,
            last_day,
            self.formulas.condition(available[0] if available else None),
            self._interest_rate(terms.get("coupon")),
        )

    def swap(self, node: Node) -> Swap:
        terms = self.scope.terms(node)
        into = ""
        with self.scope.reporting():
            into = self.scope.resolve(terms.need("into", "into income")[0], "account")
            if not terms.get("pay_leg"):
                terms.need("receive_leg", "receive lpr_1y")
        notional = self._required(terms, "notional", "notional A.balance")
        legs = (self._interest_rate(terms.get(kind)) for kind in ("pay_leg", "receive_leg"))
        return Swap(self.scope.heading(node), notional, next(legs), next(legs), into)

    def account(self, node: Node) -> Account:
        terms = self.scope.terms(node, "receives")
        receipts: list[Receipt] = []
        net_of: tuple[str, ...] = ()
        for term in terms.all("receives"):
            for reference in term.all("reference"):
                with self.scope.reporting():
                    receipts += self._receipts(reference, term.word("on_collections") == ON_COLLECTION_DATES)
            if fees := term.find("net_of"):
                with self.scope.reporting():
                    net_of += self.scope.resolve_all(fees[0], "fee")
        earns = None
        if interest := terms.get("earns"):
            with self.scope.reporting():
                credited = interest.find("credited")
                earns = Earnings(
                    self.formulas.formula(interest[0], Type.RATE),
                    read_time.day_count(interest, self.terms.day_count),
                    read_time.schedule(credited[0], self.terms.closing, skip_closing=True) if credited else None,
                )
        opening = self._optional(terms.get("opening"), Type.MONEY, fixed=True)
        target = self._optional(terms.get("target"), Type.MONEY)
        return Account(self.scope.heading(node), tuple(receipts), net_of, opening, target, earns)

    def _receipts(self, reference: Node, on_collection_dates: bool) -> list[Receipt]:
        owner = self.scope.resolve(reference[0], "pool")
        flow = ".".join(part.text for part in reference.children[1:])
        if flow not in (*POOL_CASH, *POOL_SUMS):
            hint = suggestion(flow, (*POOL_CASH, *POOL_SUMS))
            raise refuse("unknown-name", f"`{flow}` is not cash that the pool yields", reference.span, hint)
        pools = (sorted(self.scope.all("pool")) or [owner]) if owner == WHOLE_POOL else [owner]
        flows = POOL_SUMS.get(flow, (flow,))
        return [Receipt(pool, part, on_collection_dates, reference.span) for pool in pools for part in flows]

    def ledger(self, node: Node) -> Ledger:
        terms = self.scope.terms(node)
        debit, overflow = terms.get("debited"), terms.get("overflow")
        overflow_to = ""
        with self.scope.reporting():
            overflow_to = self.scope.resolve(overflow[1], "ledger") if overflow else ""
        on_collection_dates = debit is not None and debit.find("on_collections") is not None
        limit = self._optional(overflow, Type.MONEY)
        return Ledger(
            self.scope.heading(node), self._optional(debit, Type.MONEY), on_collection_dates, limit, overflow_to
        )

    def cap(self, node: Node) -> Cap:
        amount = self.formulas.formula(node[-2 if node.find("cap_period") else -1], Type.MONEY)
        return Cap(self.scope.heading(node), amount, node.word("cap_period", "per date"))
